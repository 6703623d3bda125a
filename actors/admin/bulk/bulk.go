// Package bulk moves a system's data in and out: import, export, backup and restore.
package bulk

import (
	"context"
	"errors"
	"net/http"

	"keyup/actors/admin/api"
	"keyup/actors/admin/desk"
	"keyup/actors/directory"
	"keyup/cluster"
	"keyup/cluster/journal"
	"keyup/cluster/store"
)

// maxReaders bounds a node's exports and backups in progress, as each holds a copy of the directory.
const maxReaders = 2

// LogName names one of the journals that each node has.
type LogName string

// The logs.
const (
	CallLog  LogName = "calls"
	AuditLog LogName = "audit"
)

// Config is what a node gives this package.
type Config struct {
	Domain, Version string
	Directory       *directory.Directory
	Store           *store.Store
	Data            *store.Directory
	Desk            *desk.Desk
	Logs            map[LogName]*journal.Journal
}

// service is a node's. It is safe for concurrent use.
type service struct {
	Config
	// writer is held for an import or a restore, and readers for an export or a backup.
	writer, readers chan struct{}

	newest  desk.Question[struct{}, map[LogName]journal.Key]
	piece   desk.Question[pieceRequest, []journal.Entry]
	catchUp desk.Question[struct{}, struct{}]
}

// AddRoutes has a node serve the four, and answer the other nodes' questions about them.
func AddRoutes(a *api.API, c Config) {
	s := &service{Config: c, writer: make(chan struct{}, 1), readers: make(chan struct{}, maxReaders)}
	s.newest = desk.Serve(c.Desk, "newest-entries", s.newestEntries)
	s.piece = desk.Serve(c.Desk, "log-piece", s.readPiece)
	s.catchUp = desk.Serve(c.Desk, "catch-up", func(ctx context.Context, _ struct{}) (struct{}, error) { return struct{}{}, c.Store.Sync(ctx) })
	s.addImport(a)
	s.addExport(a)
	s.addBackup(a)
	s.addRestore(a)
}

func (s *service) beginWriting() (end func(), err error) {
	return take(s.writer, api.Refusal(http.StatusConflict, "this node is busy with another import or restore: try again when that has ended"))
}

func (s *service) beginReading() (end func(), err error) {
	return take(s.readers, api.Refusal(http.StatusTooManyRequests, "this node is busy with %d exports or backups: try again when one has ended", maxReaders))
}

func take(slots chan struct{}, refusal error) (giveBack func(), err error) {
	select {
	case slots <- struct{}{}:
		return func() { <-slots }, nil
	default:
		return nil, refusal
	}
}

// nodes lists all that may have logs, even a voter that went before this node came.
func (s *service) nodes(ctx context.Context) map[cluster.NodeName]bool {
	known := map[cluster.NodeName]bool{}
	for _, name := range s.Desk.Nodes() {
		known[name] = true
	}
	voters, _ := s.Store.Voters(ctx) // If they are not known, there is no snapshot either.
	for _, voter := range voters {
		known[cluster.NodeName(voter.Name)] = true
	}
	return known
}

// refusal tells what an operator can mend from a fault of the node's.
func refusal(err error) error {
	switch {
	case errors.Is(err, store.ErrNoQuorum), errors.Is(err, store.ErrDiskFull), errors.Is(err, store.ErrFull):
		return api.Refusal(http.StatusServiceUnavailable, "%v", err)
	case errors.Is(err, store.ErrTooLarge):
		return api.Refusal(http.StatusRequestEntityTooLarge, "nothing is changed: %v", err)
	case errors.Is(err, directory.ErrClash):
		return api.Refusal(http.StatusUnprocessableEntity, "%v", err)
	case errors.Is(err, directory.ErrRestoring), errors.Is(err, directory.ErrNotEmpty), errors.Is(err, directory.ErrTakenOver):
		return api.Refusal(http.StatusConflict, "%v", err)
	}
	return err
}

func attach(w http.ResponseWriter, mediaType, name string) {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

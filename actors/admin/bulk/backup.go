package bulk

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/cluster"
	"keyup/cluster/journal"
	"keyup/cluster/store"
)

const (
	gzipType = "application/gzip"
	// backupLimit is how long a backup or a restore may take.
	backupLimit = 2 * time.Hour
	// pieceSize is about how many octets of a log travel at once, and nodeLimit how long a node may take over an answer.
	pieceSize = 1 << 20
	nodeLimit = 30 * time.Second
)

// The tables that are not simply copied.
const (
	// liveCalls mean nothing without their nodes.
	liveCalls store.TableName = "calls"
	// registrations and holders are acted on as soon as they are stored.
	registrations store.TableName = "user-states"
	holders       store.TableName = "alias-holders"
)

func inBackups(table store.TableName, key store.Key) bool {
	return table != liveCalls && directory.InBackups(table, key)
}

func (s *service) addBackup(a *api.API) {
	api.Stream(a, api.Op{
		Name: "backUp", Method: http.MethodGet, Path: "/backup", Secret: true, Limit: backupLimit, Gives: []string{gzipType},
		Summary: "One revision of the store, and every node's call records and audit log.",
		Query:   []api.Param{{Name: "partial", Meaning: "If true, do without the logs of nodes that do not answer."}},
	}, s.backUp)
}

func (s *service) backUp(w http.ResponseWriter, r *api.Request) error {
	partial, err := r.Flag("partial")
	if err != nil {
		return err
	}
	end, err := s.beginReading()
	if err != nil {
		return err
	}
	defer end()
	ctx := r.Context()
	snapshot, err := s.Directory.Snapshot(ctx)
	if err != nil {
		return refusal(err)
	}
	newest, _ := s.newest.AskAll(ctx, struct{}{})
	nodes := s.nodes(ctx)
	maps.DeleteFunc(nodes, func(node cluster.NodeName, _ bool) bool { return newest[node] != nil })
	missing := slices.Sorted(maps.Keys(nodes))
	if len(missing) > 0 && !partial {
		return lacking(missing...)
	}

	now := time.Now().UTC()
	attach(w, gzipType, "keyup-"+now.Format("20060102-150405")+".backup")
	archive := newArchiveWriter(w, header{Format: backupFormat, Version: s.Version, Domain: s.Domain, Made: now})
	addRecords(archive, snapshot)
	for _, node := range slices.Sorted(maps.Keys(newest)) {
		if s.addLogs(ctx, archive, node, newest[node]) == nil {
			continue
		} else if !partial {
			defer flush(w)
			return archive.end(lacking(node))
		}
		missing = append(missing, node)
	}
	for _, node := range missing {
		archive.add(item{Missing: node})
		r.Note("without the logs of %s", joined(missing))
	}
	return archive.end(ctx.Err())
}

// flush lets the last words out before a failure breaks the connection.
func flush(w http.ResponseWriter) { _ = http.NewResponseController(w).Flush() } // The client has gone.

func lacking(nodes ...cluster.NodeName) error {
	return api.Refusal(http.StatusBadGateway, "the call records and audit log of node %s would be missing, as it does not give them: "+
		"start it, or remove it from the cluster, or ask for a partial backup (--partial)", joined(nodes))
}

func joined[Name ~string](names []Name) string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = string(name)
	}
	return strings.Join(texts, ", ")
}

func addRecords(archive *archiveWriter, snapshot store.Snapshot) {
	for _, table := range slices.Sorted(maps.Keys(snapshot)) {
		for _, key := range slices.Sorted(maps.Keys(snapshot[table])) {
			if inBackups(table, key) {
				archive.add(item{Table: table, Key: key, Value: snapshot[table][key]})
			}
		}
	}
}

// addLogs copies a node's logs as far as they reached at the start, since a busy one never ends.
func (s *service) addLogs(ctx context.Context, archive *archiveWriter, node cluster.NodeName, newest map[LogName]journal.Key) error {
	for _, log := range slices.Sorted(maps.Keys(newest)) {
		for last := (journal.Key{}); last.Compare(newest[log]) < 0 && archive.err == nil; {
			asking, cancel := context.WithTimeout(ctx, nodeLimit)
			piece, err := s.piece.Ask(asking, node, pieceRequest{log, last})
			if cancel(); err != nil {
				return err
			} else if len(piece) == 0 {
				break
			}
			for _, entry := range piece {
				archive.add(item{Log: log, Entry: &entry})
				last = entry.Key
			}
		}
	}
	return nil
}

// newestEntries leaves out a log that is empty.
func (s *service) newestEntries(context.Context, struct{}) (map[LogName]journal.Key, error) {
	newest := map[LogName]journal.Key{}
	for name, log := range s.Logs {
		for entry, err := range log.Scan(journal.Range{NewestFirst: true}) {
			if err != nil {
				return nil, err
			}
			newest[name] = entry.Key
			break
		}
	}
	return newest, nil
}

type pieceRequest struct {
	Log   LogName
	After journal.Key
}

func (s *service) readPiece(_ context.Context, request pieceRequest) ([]journal.Entry, error) {
	log := s.Logs[request.Log]
	if log == nil {
		return nil, api.Refusal(http.StatusNotFound, "there is no log %.40q", request.Log)
	}
	return log.Piece(request.After, pieceSize)
}

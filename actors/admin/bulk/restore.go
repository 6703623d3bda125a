package bulk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/cluster/journal"
	"keyup/cluster/store"
)

// MaxBackup is the most octets of a backup that is restored.
const MaxBackup = 16 << 30

// RestoreOutcome says what a restore has done.
type RestoreOutcome struct {
	Backup BackupSummary `json:"backup"`
	// Added leaves out the entries that the node had already, and those past its retention.
	Added map[LogName]int `json:"added" doc:"The entries that each log has gained. The rest were there already, or are past the retention."`
}

func (s *service) addRestore(a *api.API) {
	api.Route(a, api.Op{
		Name: "restore", Method: http.MethodPost, Path: "/restore", Limit: backupLimit, Takes: []string{gzipType},
		Summary: "Verify a backup, and fill an empty cluster from it. After a failure, send it again.",
	}, s.restore)
}

func (s *service) restore(r *api.Request) (outcome RestoreOutcome, err error) {
	end, err := s.beginWriting()
	if err != nil {
		return outcome, err
	}
	defer end()
	if r.ContentLength > MaxBackup {
		return outcome, errBackupTooLarge
	}
	spool, size, err := s.Data.Spool(io.LimitReader(r.Body, MaxBackup+1))
	if err != nil {
		return outcome, refusal(fmt.Errorf("nothing is restored, as the backup cannot be received: %w", err))
	}
	defer spool.Close()
	if size > MaxBackup {
		return outcome, errBackupTooLarge
	}
	summary, records, err := s.verify(io.NewSectionReader(spool, 0, size))
	if err != nil {
		return outcome, api.Refusal(http.StatusUnprocessableEntity, "nothing is restored: %v", err)
	}
	r.Note("the backup of %s, with checksum %.12s", summary.Made.Format(time.RFC3339), summary.SHA256)

	// From here a client that leaves stops nothing.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), backupLimit)
	defer cancel()
	restoration, err := s.Directory.BeginRestore(ctx, summary.SHA256)
	if err != nil {
		return outcome, refusal(fmt.Errorf("nothing is restored: %w", err))
	}
	outcome.Backup = summary
	if err = s.restoreRecords(ctx, restoration, records); err == nil {
		outcome.Added, err = s.restoreLogs(ctx, io.NewSectionReader(spool, 0, size))
	}
	if err == nil {
		err = restoration.Advance(ctx, directory.Finished)
	}
	if err != nil {
		return outcome, api.Refusal(api.StatusOf(refusal(err)), "the restore is unfinished, so run it again: %v", err)
	}
	return outcome, nil
}

var errBackupTooLarge = api.Refusal(http.StatusRequestEntityTooLarge, "the backup is larger than the limit of %d GiB", MaxBackup>>30)

// verify reads a whole backup, and returns the records of its store.
func (s *service) verify(backup io.Reader) (BackupSummary, store.Snapshot, error) {
	records, size := store.Snapshot{}, int64(0)
	var unusable error // It waits, since damage would explain it better.
	summary, err := readArchive(backup, func(i item) error {
		if unusable = cmp.Or(unusable, s.check(i)); unusable != nil || i.Entry != nil {
			return nil //nolint:nilerr // See unusable.
		}
		if size += int64(len(i.Key) + len(i.Value)); size > store.Quota {
			return fmt.Errorf("the backup holds more than the store's quota of %d GiB", store.Quota>>30)
		}
		if records[i.Table] == nil {
			records[i.Table] = map[store.Key][]byte{}
		}
		records[i.Table][i.Key] = append([]byte{}, i.Value...) // Nil would delete.
		return nil
	})
	if err = cmp.Or(err, unusable); err == nil && summary.Domain != s.Domain {
		err = fmt.Errorf("the backup is of the domain %.100q, and this cluster serves %s: start it with that domain", summary.Domain, s.Domain)
	}
	return summary, records, err
}

func (s *service) check(i item) error {
	switch {
	case i.Entry != nil && s.Logs[i.Log] == nil:
		return fmt.Errorf("the backup is of a newer Keyup: this version has no log %.40q", i.Log)
	case i.Entry != nil:
		return i.Entry.Check()
	case !inBackups(i.Table, i.Key):
		return fmt.Errorf("%w: no backup has the record %.80q of %.40q", errAltered, i.Key, i.Table)
	}
	return cmp.Or(store.CheckRecord(i.Table, i.Key, i.Value), directory.CheckRecord(i.Table, i.Key, i.Value))
}

// restoreRecords goes on from the stage that an earlier attempt has reached.
func (s *service) restoreRecords(ctx context.Context, r *directory.Restoration, records store.Snapshot) error {
	if r.Stage == directory.Hidden {
		if err := s.restoreHidden(ctx, r, records); err != nil {
			return err
		}
	}
	if r.Stage != directory.Shown {
		return nil
	}
	// An alias drops a holder whose own node does not yet know it, or its registration.
	for _, name := range []store.TableName{registrations, holders} {
		if err := s.awaitNodes(ctx); err != nil {
			return err
		}
		changes, err := s.changes(ctx, name, records[name])
		if err != nil {
			return err
		}
		if name == registrations { // Those who have registered meanwhile know better.
			changes = slices.DeleteFunc(changes, func(c store.Change) bool { _, newer := c.Table.Get(c.Key); return newer })
		}
		if err := r.Write(ctx, changes); err != nil {
			return err
		}
	}
	return r.Advance(ctx, directory.Registered)
}

// restoreHidden makes the store that of the backup, whatever an earlier attempt has left, and then shows it.
func (s *service) restoreHidden(ctx context.Context, r *directory.Restoration, records store.Snapshot) error {
	left, err := s.Store.Snapshot(ctx)
	if err != nil {
		return err
	}
	wanted := store.Snapshot{}
	for name, table := range left {
		maps.DeleteFunc(table, func(key store.Key, _ []byte) bool { return !inBackups(name, key) })
		for key := range table {
			table[key] = nil
		}
		wanted[name] = table
	}
	for name, table := range records {
		if name == registrations || name == holders {
			continue
		} else if wanted[name] == nil {
			wanted[name] = map[store.Key][]byte{}
		}
		maps.Copy(wanted[name], table)
	}
	for name, table := range wanted {
		changes, err := s.changes(ctx, name, table)
		if err == nil {
			err = r.Write(ctx, changes)
		}
		if err != nil {
			return err
		}
	}
	return r.Advance(ctx, directory.Shown)
}

func (s *service) changes(ctx context.Context, name store.TableName, records map[store.Key][]byte) ([]store.Change, error) {
	table, err := s.Store.Table(ctx, name)
	changes := make([]store.Change, 0, len(records))
	for _, key := range slices.Sorted(maps.Keys(records)) {
		changes = append(changes, store.Change{Table: table, Key: key, Value: records[key]})
	}
	return changes, err
}

// awaitNodes returns once each node that serves has seen all that is stored.
func (s *service) awaitNodes(ctx context.Context) error {
	for _, node := range s.Desk.Nodes() {
		asking, cancel := context.WithTimeout(ctx, nodeLimit)
		_, err := s.catchUp.Ask(asking, node, struct{}{})
		if cancel(); err != nil && api.StatusOf(err) != http.StatusBadGateway {
			return err
		}
	}
	return nil
}

// restoreLogs adds the entries of all the former nodes to this node's logs. Their keys keep out duplicates.
func (s *service) restoreLogs(ctx context.Context, backup io.Reader) (map[LogName]int, error) {
	added := map[LogName]int{}
	var log LogName
	var piece []journal.Entry
	var size int
	adopt := func() error {
		if len(piece) == 0 {
			return nil
		}
		count, err := s.Logs[log].Adopt(piece)
		added[log], piece, size = added[log]+count, nil, 0
		return errors.Join(err, ctx.Err())
	}
	_, err := readArchive(backup, func(i item) (err error) {
		if i.Entry == nil {
			return nil
		}
		// A piece that spans two nodes' entries would span all the time between them.
		if i.Log != log || size > pieceSize || len(piece) > 0 && i.Entry.Compare(piece[len(piece)-1].Key) < 0 {
			err = adopt()
		}
		log, piece, size = i.Log, append(piece, *i.Entry), size+len(i.Entry.Data)
		return err
	})
	if err == nil {
		err = adopt()
	}
	return added, err
}

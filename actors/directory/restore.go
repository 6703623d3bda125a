package directory

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"

	"keyup/cluster/store"
)

// restoreKey holds the [Restoration] that was begun last.
const restoreKey store.Key = "restore"

var (
	// ErrRestoring is the cause of a change that is refused because a backup is half written.
	ErrRestoring = errors.New("a restore is unfinished: wait for it, or if it has failed, run keyup restore again")
	// ErrNotEmpty is the cause of a restore that would write over data.
	ErrNotEmpty = errors.New("the cluster is not empty")
	// ErrTakenOver is the cause of a restore that has met another.
	ErrTakenOver = errors.New("another restore or change has come between")
)

// RestoreStage is how far a restore has got.
type RestoreStage string

// The stages, in their order.
const (
	// Hidden is while the records are written, in many transactions. No node shows any of them.
	Hidden RestoreStage = "hidden"
	// Shown is from the transaction that puts them all in force.
	Shown RestoreStage = "shown"
	// Registered is once the registrations and holders have followed.
	Registered RestoreStage = "registered"
	// Finished is once the logs have too.
	Finished RestoreStage = "finished"
)

// A Restoration is one attempt to restore a backup. Its JSON form is stored. Each of its
// writes depends on that, so an attempt that is taken over writes no more.
type Restoration struct {
	// Backup is the backup's checksum.
	Backup  string       `json:"backup"`
	Stage   RestoreStage `json:"stage"`
	Attempt string       `json:"attempt"`

	directory *Directory
	stored    []byte
}

// InBackups reports whether a record is data, and not the directory's note of its own work.
func InBackups(table store.TableName, key store.Key) bool {
	return table != stagedTable && (table != "settings" || key != restoreKey && key != editionKey && key != stagedKey)
}

// lastRestoration returns the restore that was begun last, or one with no stage.
func (d *Directory) lastRestoration() Restoration {
	stored, _ := d.settings.Get(restoreKey)
	return restorationOf(d, stored)
}

func restorationOf(d *Directory, stored []byte) Restoration {
	r := Restoration{directory: d, stored: stored}
	if stored != nil && json.Unmarshal(stored, &r) != nil {
		r.Stage = Hidden
	}
	return r
}

// Snapshot returns the store at a revision at which no change and no backup is half written.
func (d *Directory) Snapshot(ctx context.Context) (store.Snapshot, error) {
	for {
		snapshot, err := d.store.Snapshot(ctx)
		switch settings := snapshot[d.settings.Name()]; {
		case err != nil:
			return nil, err
		case restorationOf(d, settings[restoreKey]).Stage == Hidden:
			return nil, ErrRestoring
		case settings[stagedKey] == nil:
			return snapshot, nil
		}
		if err := d.finishStaged(ctx); err != nil {
			return nil, err
		}
	}
}

// CheckRecord returns why the directory could not read a record, or nil, also if it is none of its own.
func CheckRecord(table store.TableName, key store.Key, record []byte) error {
	if _, err := readAny(table, key, record); err != nil {
		return fmt.Errorf("the record of %.80q cannot be read: %w", key, err)
	}
	return nil
}

// hidden reports whether the tables hold a part of a backup, which nobody may see.
func (d *Directory) hidden() bool { return d.lastRestoration().Stage == Hidden }

// BeginRestore starts on an empty directory, or on one that is hidden, or goes on with the same backup.
func (d *Directory) BeginRestore(ctx context.Context, backup string) (*Restoration, error) {
	if err := d.catchUp(ctx); err != nil {
		return nil, err
	}
	edition, _ := d.settings.Get(editionKey)
	r := d.lastRestoration()
	_, hasService := d.settings.Get(serviceKey)
	users, roles, aliases, partners := d.users.Len(), d.roles.Len(), d.aliases.Len(), d.partners.Len()
	switch {
	case r.Stage == Hidden, users+roles+aliases+partners == 0 && !hasService:
		r.Stage = Hidden
	case r.Backup != backup || r.Stage == Finished:
		return nil, fmt.Errorf("%w (users: %d, roles: %d, aliases: %d, partners: %d, service settings: %v)", ErrNotEmpty, users, roles, aliases, partners, hasService)
	}
	r.Backup, r.Attempt = backup, rand.Text()
	return &r, r.advance(ctx, r.Stage, store.Condition{Table: d.settings, Key: editionKey, Value: edition}, store.Condition{Table: d.settings, Key: stagedKey})
}

// Advance stores that a stage is reached.
func (r *Restoration) Advance(ctx context.Context, stage RestoreStage) error {
	return r.advance(ctx, stage)
}

func (r *Restoration) advance(ctx context.Context, stage RestoreStage, conditions ...store.Condition) error {
	r.Stage = stage
	next, err := json.Marshal(r)
	if err != nil {
		return err
	}
	// With a new edition, a change that was planned before this is planned again.
	err = r.apply(ctx, []store.Change{{Table: r.directory.settings, Key: restoreKey, Value: next}, r.directory.newEdition()}, conditions...)
	r.stored = next
	return err
}

// Write stores any number of changes, in as many transactions as they need.
func (r *Restoration) Write(ctx context.Context, changes []store.Change) error {
	return r.apply(ctx, changes)
}

func (r *Restoration) apply(ctx context.Context, changes []store.Change, conditions ...store.Condition) error {
	d := r.directory
	err := d.store.ApplyInParts(ctx, append(conditions, store.Condition{Table: d.settings, Key: restoreKey, Value: r.stored}), changes)
	if errors.Is(err, store.ErrConflict) {
		return ErrTakenOver
	}
	return err
}

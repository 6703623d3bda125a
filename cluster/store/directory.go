package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"
)

// directory is a data directory that this process has locked. It holds:
//
//	lock      held while the store is open
//	etcd/     etcd's own files
//	creating  present until the first start has succeeded
type directory struct {
	path string
	lock *fileutil.LockedFile
}

// claimDirectory takes a lock of our own, since etcd waits for ever for its.
func claimDirectory(path string) (*directory, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("cannot create it: %w", err)
	}
	lock, err := fileutil.TryLockFile(filepath.Join(path, "lock"), os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, fileutil.ErrLocked) {
		return nil, errors.New("it is in use by another process")
	} else if err != nil {
		return nil, fmt.Errorf("cannot write to it: %w", err)
	}
	d := &directory{path, lock}
	if err := d.prepare(); err != nil {
		d.release()
		return nil, fmt.Errorf("cannot write to it: %w", err)
	}
	return d, nil
}

func (d *directory) etcd() string   { return filepath.Join(d.path, "etcd") }
func (d *directory) marker() string { return filepath.Join(d.path, "creating") }

// prepare discards what a first start left if it was cut short. That holds no
// records, and may be a cluster without members, which could never start.
func (d *directory) prepare() error {
	if _, err := os.Stat(d.marker()); err == nil {
		return os.RemoveAll(d.etcd())
	}
	if _, err := os.Stat(d.etcd()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.WriteFile(d.marker(), nil, 0o600); err != nil {
		return err
	}
	return d.sync()
}

// markCreated must be durable before any record is accepted.
func (d *directory) markCreated() error {
	if err := os.Remove(d.marker()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return d.sync()
}

func (d *directory) sync() error {
	dir, err := os.Open(d.path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

func (d *directory) release() { _ = d.lock.Close() }

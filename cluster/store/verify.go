package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"time"

	"go.etcd.io/bbolt"
	bbolterrors "go.etcd.io/bbolt/errors"
	"go.etcd.io/etcd/server/v3/storage/datadir"
	"go.etcd.io/etcd/server/v3/storage/schema"
	"go.etcd.io/etcd/server/v3/storage/wal"
	"go.uber.org/zap"
)

// verify reads etcd's files before etcd does, which meets damage by panicking
// on goroutines of its own, or by waiting for ever.
func verify(dir string) error {
	switch err := readFiles(dir); {
	case err == nil, errors.Is(err, fs.ErrPermission):
		return err
	case errors.Is(err, bbolterrors.ErrTimeout):
		return errors.New("another program has its database open")
	default:
		return fmt.Errorf("its data is corrupt: %w", err)
	}
}

func readFiles(dir string) (err error) {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	// The database is mapped into memory, so a bad page number is a fault.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if reason := recover(); reason != nil {
			err = fmt.Errorf("%v", reason)
		}
	}()
	applied, err := verifyDatabase(datadir.ToBackendFileName(dir))
	if err != nil {
		return fmt.Errorf("database: %w", err)
	}
	logged, err := verifyLog(datadir.ToWALDir(dir))
	if err != nil {
		return fmt.Errorf("write-ahead log: %w", err)
	}
	if logged < applied {
		return fmt.Errorf("the write-ahead log ends at entry %d, but the database has reached %d", logged, applied)
	}
	return nil
}

// verifyDatabase returns the index of the last entry that the database holds.
func verifyDatabase(path string) (applied uint64, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	if info.Size() == 0 {
		return 0, errors.New("the file is empty")
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: true, Timeout: time.Second})
	if err != nil {
		return 0, err
	}
	defer db.Close()
	err = db.View(func(tx *bbolt.Tx) error {
		if info.Size() < tx.Size() {
			return fmt.Errorf("the file has %d of its %d octets", info.Size(), tx.Size())
		}
		if meta := tx.Bucket(schema.Meta.Name()); meta != nil {
			if index := meta.Get(schema.MetaConsistentIndexKeyName); index != nil {
				applied = binary.BigEndian.Uint64(index)
			}
		}
		return tx.ForEach(func(_ []byte, bucket *bbolt.Bucket) error { return verifyBucket(bucket) })
	})
	return applied, err
}

// verifyBucket visits every page. Tx.Check would too, but on a goroutine where
// a fault cannot be caught.
func verifyBucket(bucket *bbolt.Bucket) error {
	var previous []byte
	return bucket.ForEach(func(key, _ []byte) error {
		if string(key) <= string(previous) {
			return errors.New("its keys are out of order")
		}
		previous = key
		return nil
	})
}

// verifyLog returns the index of the last entry in the write-ahead log.
func verifyLog(dir string) (uint64, error) {
	snapshots, err := wal.ValidSnapshotEntries(zap.NewNop(), dir)
	if err != nil {
		return 0, err
	}
	if len(snapshots) == 0 {
		return 0, errors.New("its first record is unreadable")
	}
	latest := snapshots[len(snapshots)-1]
	log, err := wal.OpenForRead(zap.NewNop(), dir, latest)
	if err != nil {
		return 0, err
	}
	defer log.Close()
	_, _, entries, err := log.ReadAll()
	if len(entries) == 0 {
		return latest.GetIndex(), err
	}
	return entries[len(entries)-1].GetIndex(), err
}

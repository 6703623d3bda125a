package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/client/pkg/v3/fileutil"
	"go.etcd.io/etcd/server/v3/storage/datadir"
	"go.etcd.io/etcd/server/v3/storage/wal"
	"go.uber.org/zap"
)

// Recover makes a stopped voter's directory the only voter of a new store, with
// all the records that the voter had. The new store has another ID, so every other
// directory of the old one is refused, and its node must join with an empty one.
// The old files stay in etcd.before-recovery. If it is cut short, it may be run again.
func Recover(dir string) error {
	if !fileutil.Exist(dir) {
		return fmt.Errorf("data directory %s does not exist", dir)
	}
	d, err := Claim(dir)
	if err != nil {
		return err
	}
	defer d.Release()
	return d.blame(d.recover(context.Background()))
}

func (d *Directory) recover(ctx context.Context) error {
	source, kept := d.etcd(), d.file("etcd.before-recovery")
	scratch, fresh := d.file("etcd.replayed"), d.file("etcd.recovered")
	if !d.hasData() && fileutil.Exist(fresh) {
		source = kept // The last run ended between its two renames.
	}
	if !fileutil.Exist(source) {
		return errors.New("it holds no copy of the store: recover on a node that was a voter")
	}
	if err := verify(source); err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if err := errors.Join(os.RemoveAll(scratch), os.RemoveAll(fresh), os.Mkdir(fresh, 0o700), os.Mkdir(scratch, 0o700)); err != nil {
		return err
	}
	if err := os.CopyFS(scratch, os.DirFS(source)); err != nil {
		return fmt.Errorf("copy its data: %w", err)
	}
	if err := commitWholeLog(datadir.ToWALDir(scratch)); err != nil {
		return fmt.Errorf("write-ahead log: %w", err)
	}
	id, err := d.refound(ctx, scratch, fresh)
	if err != nil {
		return err
	}
	// From here until the last rename, Open finds two IDs and refuses.
	if err := d.update(func(i *identity) { *i = identity{Name: i.Name, Store: id} }); err != nil {
		return err
	}
	if source != kept {
		if err := errors.Join(os.RemoveAll(kept), os.Rename(source, kept)); err != nil {
			return err
		}
	}
	return errors.Join(os.Rename(fresh, d.etcd()), syncDirectory(d.path))
}

// commitWholeLog marks every entry as committed. The last ones may have been
// acknowledged by a leader that died before it could tell this voter so.
func commitWholeLog(dir string) error {
	snapshots, err := wal.ValidSnapshotEntries(zap.NewNop(), dir)
	if err != nil {
		return err
	}
	wal.Repair(zap.NewNop(), dir) // A crash may have torn its last record.
	log, err := wal.Open(zap.NewNop(), dir, snapshots[len(snapshots)-1])
	if err != nil {
		return err
	}
	_, state, entries, err := log.ReadAll()
	if err == nil && len(entries) > 0 {
		state.Commit = new(entries[len(entries)-1].GetIndex())
		err = log.Save(state, nil)
	}
	return errors.Join(err, log.Close())
}

// refound copies the tables to a new cluster, of which no former member can know.
func (d *Directory) refound(ctx context.Context, from, to string) (id string, err error) {
	var servers [2]*server
	for i, dir := range []string{from, to} {
		settings := etcdSettings(d.Name(), dir, nowhere, presetTiming(false))
		settings.ForceNewCluster = dir == from
		if servers[i], err = newServer(settings, slog.New(slog.DiscardHandler)); err != nil {
			return "", err
		}
		if err := servers[i].start(ctx, true); err != nil {
			return "", err
		}
		defer servers[i].stop()
	}
	nodes := []byte(tablePrefix + nodesTable + "/")
	read := &pb.RangeRequest{Key: []byte(tablePrefix), RangeEnd: prefixEnd(tablePrefix), Limit: pageSize, Serializable: true}
	for more := true; more; {
		page, err := servers[0].Range(ctx, read)
		if err != nil {
			return "", fmt.Errorf("read its records: %w", err)
		}
		write, octets := &pb.TxnRequest{}, 0
		more = page.More
		for _, kv := range page.Kvs {
			if octets > embeddedBatch.octets {
				more = true
				break
			}
			if !bytes.HasPrefix(kv.Key, nodes) {
				write.Success = append(write.Success, operation(kv.Key, valueOf(kv)))
			}
			read.Key, octets = append(bytes.Clone(kv.Key), 0), octets+len(kv.Key)+len(kv.Value)
		}
		if _, err := servers[1].Txn(ctx, write); err != nil {
			return "", fmt.Errorf("copy its records: %w", err)
		}
	}
	return storeID(ctx, servers[1], "")
}

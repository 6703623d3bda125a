package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"
	"go.etcd.io/etcd/server/v3/storage/datadir"
)

const (
	// DiskReserve is the free space, in octets, below which a voter refuses writes.
	DiskReserve = 16 << 20
	// VoterRoom is the free space that a node needs to be made a voter: the
	// reserve, the headroom, and the two log segments that etcd allocates at once.
	VoterRoom = DiskReserve + headroom + 128<<20
)

// headroom is how far the database's blocks are allocated ahead of its end.
const headroom = 8 << 20

// allocateAhead lets etcd finish the writes that it has taken, should the disk
// fill at a stroke. Where that cannot be done, DiskReserve has to serve.
func (s *server) allocateAhead() {
	size := s.etcd.Backend().Size()
	if s.allocatedFor.Swap(size) == size {
		return
	}
	if file, err := os.OpenFile(datadir.ToBackendFileName(s.dir), os.O_WRONLY, 0); err == nil {
		_ = fileutil.Preallocate(file, size+headroom, false)
		_ = file.Close()
	}
}

// writeRoom is the space that a write needs: in the log, and in database pages
// that may be half empty.
func writeRoom(octets int) int64 { return DiskReserve + 3*int64(octets) }

// lackOfRoom says how the disk of dir falls short of need, or returns "".
func lackOfRoom(dir string, need int64) string {
	var disk syscall.Statfs_t
	if syscall.Statfs(dir, &disk) != nil || disk.Blocks == 0 {
		return "" // Not every file system tells.
	}
	if free := int64(disk.Bavail) * int64(disk.Bsize); free < need { //nolint:unconvert // The types vary by system.
		return fmt.Sprintf("%s has %d MiB of space left, and needs %d", dir, free>>20, need>>20)
	}
	return ""
}

// Spool copies all of r to a file with no name, which is gone once it is closed. It
// fails with [ErrDiskFull] before the store is short of room.
func (d *Directory) Spool(r io.Reader) (spool *os.File, size int64, err error) {
	const step = 16 << 20
	if spool, err = os.CreateTemp(d.path, "spool-"); err != nil {
		return nil, 0, err
	}
	for err = os.Remove(spool.Name()); err == nil; {
		if lack := lackOfRoom(d.path, DiskReserve+step); lack != "" {
			return nil, 0, errors.Join(diskFull(lack), spool.Close())
		}
		var copied int64
		copied, err = io.CopyN(spool, r, step)
		size += copied
	}
	if !errors.Is(err, io.EOF) {
		return nil, 0, errors.Join(err, spool.Close())
	}
	return spool, size, nil
}

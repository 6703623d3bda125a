package store

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"
)

const (
	// MaxRememberedPeers is the most gossip addresses that a directory keeps.
	MaxRememberedPeers = 64

	idLength     = 8
	identityFile = "node.json"
)

// Directory is a data directory that this process has locked. Any goroutine may
// use it. It holds:
//
//	lock       held until Release
//	node.json  the node's name, its store's ID and its peers' addresses
//	etcd/      etcd's own files, on a voter
//	tls/       the keys with which etcd dials the other voters
//	creating   present until etcd/ is complete
type Directory struct {
	path string
	lock *fileutil.LockedFile

	mu       sync.Mutex
	identity identity
}

type identity struct {
	Name     string           `json:"name"`
	Store    string           `json:"store,omitempty"`
	External bool             `json:"external,omitempty"`
	Peers    []netip.AddrPort `json:"peers,omitempty"`
	// Seat is the last member that etcd was started as. Raft cannot take a
	// member back without its data, so a seat is never started afresh twice.
	Seat memberID `json:"seat,omitempty"`
}

// Claim locks a data directory, and creates it if need be.
func Claim(dir string) (*Directory, error) {
	if dir == "" {
		return nil, errors.New("no data directory is given")
	}
	d := &Directory{path: dir}
	if err := d.claim(); err != nil {
		d.Release()
		return nil, d.blame(err)
	}
	return d, nil
}

// claim takes a lock of our own, since etcd waits for ever for its.
func (d *Directory) claim() (err error) {
	if err := os.MkdirAll(d.path, 0o700); err != nil {
		return fmt.Errorf("cannot create it: %w", err)
	}
	d.lock, err = fileutil.TryLockFile(d.file("lock"), os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, fileutil.ErrLocked) {
		return errors.New("it is in use by another process")
	} else if err != nil {
		return fmt.Errorf("cannot write to it: %w", err)
	}
	// What a first start left when it was cut short may be a cluster without
	// members, which could never start. Nothing acknowledged rests on it.
	if fileutil.Exist(d.marker()) {
		if err := d.discardData(); err != nil {
			return fmt.Errorf("cannot write to it: %w", err)
		}
	}
	text, err := os.ReadFile(d.file(identityFile))
	if errors.Is(err, fs.ErrNotExist) {
		return d.update(func(i *identity) { i.Name = randomID() })
	} else if err != nil {
		return err
	}
	if err := json.Unmarshal(text, &d.identity); err != nil {
		return fmt.Errorf("%s is corrupt: %w", identityFile, err)
	} else if d.identity.Name == "" {
		return fmt.Errorf("%s is corrupt: it names no node", identityFile)
	}
	return nil
}

func randomID() string { return strings.ToLower(rand.Text()[:idLength]) }

// Name returns the node's name, which is short, random and made once.
func (d *Directory) Name() string { return d.read().Name }

// StoreID returns the ID of the store that the directory belongs to, or "".
func (d *Directory) StoreID() string { return d.read().Store }

// Peers returns what RememberPeers was last given.
func (d *Directory) Peers() []netip.AddrPort { return slices.Clone(d.read().Peers) }

// RememberPeers keeps the first MaxRememberedPeers gossip addresses for the next
// start. It writes only if they have changed.
func (d *Directory) RememberPeers(peers []netip.AddrPort) error {
	peers = slices.Clone(peers[:min(len(peers), MaxRememberedPeers)])
	slices.SortFunc(peers, netip.AddrPort.Compare)
	return d.blame(d.update(func(i *identity) { i.Peers = peers }))
}

// Release unlocks the directory. It may be called again.
func (d *Directory) Release() {
	if d.lock != nil {
		_ = d.lock.Close()
	}
}

func (d *Directory) read() identity {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.identity
}

func (d *Directory) update(change func(*identity)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	next := d.identity
	change(&next)
	text, err := json.Marshal(next)
	if err == nil {
		err = replaceFile(d.file(identityFile), append(text, '\n'))
	}
	if err != nil {
		return fmt.Errorf("cannot write to it: %w", err)
	}
	d.identity = next
	return nil
}

func (d *Directory) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("data directory %s: %w", d.path, err)
}

func (d *Directory) file(name string) string { return filepath.Join(d.path, name) }
func (d *Directory) etcd() string            { return d.file("etcd") }
func (d *Directory) marker() string          { return d.file("creating") }
func (d *Directory) hasData() bool           { return fileutil.Exist(d.etcd()) }

// discardData leaves the directory without etcd's files, and marks whatever
// takes their place as incomplete.
func (d *Directory) discardData() error {
	if err := replaceFile(d.marker(), nil); err != nil {
		return err
	}
	return os.RemoveAll(d.etcd())
}

// markCreated must be durable before anything rests on etcd's files.
func (d *Directory) markCreated() error {
	if err := os.Remove(d.marker()); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return syncDirectory(d.path)
}

// replaceFile gives a file its content durably and at once. It leaves alone one
// that has it already, so that a node can start on a full disk.
func replaceFile(path string, content []byte) error {
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, content) {
		return nil
	}
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return syncDirectory(filepath.Dir(path))
}

func syncDirectory(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

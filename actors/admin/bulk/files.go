package bulk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// StandardStream is the name of standard input or output on a command line.
const StandardStream = "-"

// A Source is a file that a command sends.
type Source struct {
	Name string
	// Size is zero if it is not known.
	Size int64
	Open func() (io.ReadCloser, error)
}

// SourceAt returns one file, or standard input.
func SourceAt(path string) (Source, error) {
	if path == StandardStream {
		return Source{Name: "stdin", Open: func() (io.ReadCloser, error) { return io.NopCloser(os.Stdin), nil }}, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return Source{}, err
	} else if info.IsDir() {
		return Source{}, fmt.Errorf("%s is a folder: name a file", path)
	}
	return Source{Name: path, Size: info.Size(), Open: func() (io.ReadCloser, error) { return os.Open(path) }}, nil
}

// SourcesAt returns the files of an import. A folder stands for those at any depth in
// it whose names have a format, less the hidden ones and the locks of office programs.
func SourcesAt(paths []string) (all []Source, err error) {
	var size int64
	add := func(path string) error {
		source, err := SourceAt(path)
		if all, size = append(all, source), size+source.Size; size > MaxUpload || len(all) > MaxFiles {
			return errUploadTooLarge
		}
		return err
	}
	for _, path := range paths {
		before := len(all)
		if info, statErr := os.Stat(path); path == StandardStream || statErr != nil || !info.IsDir() {
			err = add(path)
		} else if err = walk(path, add); err == nil && len(all) == before {
			err = fmt.Errorf("%s holds no .yaml, .csv, .xml or .zip file", path)
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func walk(folder string, add func(path string) error) error {
	return fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", folder, err)
		}
		switch hidden := name != "." && strings.HasPrefix(entry.Name(), ".") || strings.HasPrefix(entry.Name(), "~$"); {
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden || entry.IsDir() || FormatOf(name) == "":
			return nil
		}
		return add(filepath.Join(folder, name))
	})
}

// WriteWhole has fill write a file that only its owner can read. The file appears, or replaces
// an older one, only if fill succeeds. Standard output, a pipe or a device is written as it is.
func WriteWhole(path string, fill func(io.Writer) error) error {
	if path == StandardStream {
		return fill(os.Stdout)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		device, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(fill(device), device.Close())
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".keyup-*")
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, errors.Unwrap(err))
	}
	if err = fill(file); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

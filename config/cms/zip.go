package cms

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"time"

	"keyup/config"
	"keyup/config/identity"
)

// Limits on a zip.
const (
	// MaxSize is the most octets in one.
	MaxSize  = 512 << 20
	maxFiles = 500_000
	// Unpacked, its documents may take maxDocumentSize and maxGrowth times its size, but no more than maxUnpacked.
	maxGrowth   = 20
	maxUnpacked = 2 << 30
)

// Write writes a zip of the service configuration, each user's profile, and a document with the rest.
// It holds the secrets that p does.
func Write(w io.Writer, p *config.Provisioning, domain string) error {
	aliases, roles := map[identity.ID]bool{}, map[config.RoleName]*config.Role{}
	for _, alias := range p.Aliases {
		aliases[alias.ID] = true
	}
	for i, role := range p.Roles {
		roles[role.Name] = &p.Roles[i]
	}
	system, out := System{domain, func(id identity.ID) bool { return aliases[id] }}, newPacker(w)
	if p.Service != nil {
		out.add("service-config", system.Service(p.Service, p.Aliases))
	}
	out.add("keyup", restDocument(restOf(p)))
	for i := 0; i < len(p.Users) && out.err == nil; i++ {
		user := p.Users[i]
		if role := roles[user.Role]; role != nil {
			user = user.In(role)
		}
		out.add("users/"+fileName(user.ID), system.Profile(&user))
	}
	if out.err != nil {
		return out.err
	}
	return out.Close()
}

func restOf(p *config.Provisioning) (rest []config.Entry) {
	for _, role := range p.Roles {
		rest = append(rest, config.Entry{Kind: config.KindRole, Keys: role.Keys()})
	}
	for _, partner := range p.Partners {
		rest = append(rest, config.Entry{Kind: config.KindPartner, Keys: partner.Keys()})
	}
	if p.Service == nil {
		for _, alias := range p.Aliases {
			rest = append(rest, config.Entry{Kind: config.KindAlias, Keys: alias.Keys()})
		}
	}
	return rest
}

var unsafeInName = regexp.MustCompile(`^\.|[^\w.+@-]`)

// fileName can be unpacked on any system. It means nothing to an import.
func fileName(id identity.ID) string {
	const longest = 200
	_, rest, _ := strings.Cut(string(id), ":")
	return unsafeInName.ReplaceAllString(rest[:min(len(rest), longest)], "_")
}

// A packer remembers its first error.
type packer struct {
	*zip.Writer
	now   time.Time
	named map[string]int
	err   error
}

func newPacker(w io.Writer) *packer {
	p := &packer{Writer: zip.NewWriter(w), now: time.Now(), named: map[string]int{}}
	// For files this small, the default level spends most of its time clearing its tables.
	compressor, _ := flate.NewWriter(nil, flate.BestSpeed) // It fails only for an unknown level.
	p.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		compressor.Reset(w)
		return compressor, nil
	})
	return p
}

func (p *packer) add(name string, document []byte) {
	folded := strings.ToLower(name) // As some file systems have it.
	if p.named[folded]++; p.named[folded] > 1 {
		name += fmt.Sprintf("~%d", p.named[folded])
	}
	header := &zip.FileHeader{Name: name + ".xml", Method: zip.Deflate, Modified: p.now}
	header.SetMode(0o600)
	file, err := p.CreateHeader(header)
	if err == nil {
		_, err = file.Write(document)
	}
	if p.err == nil {
		p.err = err
	}
}

func isZip(data []byte) bool { return bytes.HasPrefix(data, []byte("PK")) }

// maxReaders bounds the goroutines that read one zip, each of which may hold a document of the largest size.
const maxReaders = 4

func (g *gathering) addZip(name string, data []byte) {
	files, err := documentsIn(data)
	if err != nil {
		g.mistakes = append(g.mistakes, fmt.Errorf("%s: %w", name, err))
		return
	}
	shares := make([]gathering, min(runtime.GOMAXPROCS(0), maxReaders))
	var readers sync.WaitGroup
	for i := range shares {
		shares[i].stored = g.stored
		readers.Go(func() { shares[i].addFiles(name, files[i*len(files)/len(shares):(i+1)*len(files)/len(shares)]) })
	}
	readers.Wait()
	for _, share := range shares {
		g.entries, g.mistakes = append(g.entries, share.entries...), append(g.mistakes, share.mistakes...)
	}
	if len(g.mistakes) > maxBadFiles {
		g.mistakes = append(g.mistakes[:maxBadFiles], fmt.Errorf("%s: there are more mistakes than these %d", name, maxBadFiles))
	}
}

func (g *gathering) addFiles(name string, files []*zip.File) {
	var document bytes.Buffer
	for i := 0; i < len(files) && len(g.mistakes) <= maxBadFiles; i++ {
		if err := unpack(files[i], &document); err != nil {
			g.mistakes = append(g.mistakes, fmt.Errorf("%s: %s cannot be unpacked: %w", name, shown(files[i]), err))
		} else {
			g.add(shown(files[i]), document.Bytes())
		}
	}
}

// documentsIn trusts the sizes that a zip states, as archive/zip reads no further.
func documentsIn(data []byte) (documents []*zip.File, err error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the zip is larger than the limit of %d MiB", MaxSize>>20)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	switch {
	case err != nil && !errors.Is(err, zip.ErrInsecurePath): // No name is used as a path.
		return nil, fmt.Errorf("the zip is damaged or cut short: %w", err)
	case len(archive.File) > maxFiles:
		return nil, fmt.Errorf("the zip has more than the limit of %d files", maxFiles)
	}
	limit, total := min(maxDocumentSize+maxGrowth*uint64(len(data)), maxUnpacked), uint64(0)
	for _, file := range archive.File {
		base := file.Name[strings.LastIndexAny(file.Name, `/\`)+1:]
		if !strings.HasSuffix(strings.ToLower(base), ".xml") || strings.HasPrefix(base, "._") { // The latter are macOS's attributes.
			continue
		}
		if file.UncompressedSize64 > maxDocumentSize {
			return nil, fmt.Errorf("%s: %w", shown(file), errTooLarge)
		}
		if total += file.UncompressedSize64; total > limit {
			return nil, fmt.Errorf("unpacked, the zip is larger than %d MiB, the limit for one of its size", limit>>20)
		}
		documents = append(documents, file)
	}
	if documents == nil {
		return nil, errors.New("the zip holds no .xml file")
	}
	return documents, nil
}

// shown returns a file's name as an error may have it.
func shown(file *zip.File) string {
	quoted := fmt.Sprintf("%.255q", file.Name)
	return quoted[1 : len(quoted)-1]
}

func unpack(file *zip.File, into *bytes.Buffer) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	into.Reset()
	_, err = into.ReadFrom(content)
	return err
}

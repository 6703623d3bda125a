package console

import (
	"flag"
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"keyup/test/tools"
)

var (
	pictures      = flag.String("pictures", "", "write a picture of each page, wide, narrow and dark, into this `directory`")
	readmePicture = flag.Bool("readme-picture", false, "write docs/console.png afresh")
)

// The sizes of the window.
const wide, narrow, high = 1360, 360, 860

// maxReadmePicture is in octets.
const maxReadmePicture = 200_000

func (o operator) resize(width int64) {
	o.Helper()
	run(o, chromedp.EmulateViewport(width, high))
	ask[bool](o, "new Promise(resolve => requestAnimationFrame(() => setTimeout(resolve, 0, true)))")
}

func (o operator) prefer(scheme string) {
	o.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}, {Name: "prefers-reduced-motion", Value: "reduce"}} // Drawing is costly with no GPU.
	if _, err := chromedp.Call(o.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
		o.Fatal(err)
	}
}

func (o operator) save(path string, picture []byte) {
	o.Helper()
	if err := os.WriteFile(path, picture, 0o644); err != nil {
		o.Fatal(err)
	}
}

// inspect checks what is asked of every page, as it stands.
func (o operator) inspect(name string) {
	o.Helper()
	o.await("probe.settled()")
	shoot := func(look string) {
		if *pictures != "" {
			o.save(filepath.Join(*pictures, name+"-"+look+".png"), run(o, chromedp.FullScreenshot(100)))
		}
	}
	if unnamed := ask[[]string](o, "probe.controls().filter(c => c.checkVisibility() && !probe.name(c)).map(c => c.outerHTML)"); len(unnamed) > 0 {
		o.Errorf("%s: these have no label: %q", name, unnamed)
	}
	if ask[bool](o, "document.querySelector('b') !== null") {
		o.Errorf("%s: a name has become markup", name)
	}
	shoot("wide")
	if *pictures != "" {
		o.prefer("dark")
		shoot("dark")
		o.prefer("light")
	}
	o.resize(narrow)
	if width := ask[int](o, "document.documentElement.scrollWidth"); width > narrow {
		o.Errorf("%s is %d px wide on a screen of %d", name, width, narrow)
	}
	shoot("narrow")
	o.resize(wide)
}

func (o operator) poseForReadme() {
	o.Helper()
	if !*readmePicture {
		return
	}
	ask[bool](o, "scrollTo(0, 0), true")
	picture := run(o, chromedp.CaptureScreenshot())
	if len(picture) > maxReadmePicture {
		o.Fatalf("the picture has %d octets", len(picture))
	}
	o.save(filepath.Join(tools.Root(), "docs", "console.png"), picture)
}

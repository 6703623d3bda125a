package console

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"keyup/test/rig"
	"keyup/test/tools"
)

//go:embed page.js
var probe string

// maxTabs is more than any page has stops.
const maxTabs = 100

// browser is Chromium with one tab, and all that the tab has fetched and complained of.
type browser struct {
	ctx context.Context

	mu                   sync.Mutex
	requests, complaints []string
}

func startBrowser(t *testing.T) *browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(tools.Need(t, "chromium", "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.*"))
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	b := &browser{}
	ctx, closeTab := chromedp.NewContext(allocator, chromedp.WithListener(func(event any) {
		if sent, ok := event.(*network.EventRequestWillBeSent); ok {
			b.note(&b.requests, sent.Request.URL)
		}
	}))
	t.Cleanup(closeTab)
	b.ctx = ctx
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			// Chromium logs each refusal by the API, and the test provokes some.
			if err == nil && (message.Source != "network" || !strings.Contains(message.URL, "/api/v1/")) && message.Type != chromedp.ConsoleDebug {
				b.note(&b.complaints, fmt.Sprintf("%v at %s:%d", message, message.URL, message.Line+1))
			}
		}
	}()
	if _, err := chromedp.Call(ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: probe}); err != nil {
		t.Fatal(err)
	}
	// With no window, a page has the focus only if it is told so.
	if _, err := chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}); err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *browser) note(list *[]string, text string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	*list = append(*list, text)
}

func (b *browser) noted() (requests, complaints []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.requests), slices.Clone(b.complaints)
}

// operator sits at the browser for one test. Places and names are as page.js has them.
type operator struct {
	*testing.T
	*browser
	origin string
}

func run[T any](o operator, action chromedp.Action[T]) T {
	o.Helper()
	ctx, cancel := context.WithTimeout(o.ctx, 2*rig.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		o.Fatal(err)
	}
	return result
}

// script puts each text into a format as a string of JavaScript.
func script(format string, texts ...string) string {
	quoted := make([]any, len(texts))
	for i, text := range texts {
		quoted[i], _ = json.Marshal(text) // Any string can be.
	}
	return fmt.Sprintf(format, quoted...)
}

func ask[T any](o operator, expression string) T {
	o.Helper()
	return run(o, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

func (o operator) await(condition string) {
	o.Helper()
	if !ask[bool](o, fmt.Sprintf("probe.until(() => %s, %d)", condition, rig.Patience.Milliseconds())) {
		_, complaints := o.noted()
		o.Fatalf("never true: %s\nthe page says: %s\nthe browser says: %q", condition, ask[string](o, "probe.text()"), complaints)
	}
}

// sees waits until a place shows all the texts at once.
func (o operator) sees(place string, texts ...string) {
	o.Helper()
	conditions := make([]string, len(texts))
	for i, text := range texts {
		conditions[i] = script("probe.text(%s).includes(%s)", place, text)
	}
	o.await(strings.Join(conditions, " && "))
}

// open follows a bookmark.
func (o operator) open(address string) {
	o.Helper()
	ask[bool](o, script(`new Promise(resolve => {
		if (location.hash === %[1]s) resolve(true);
		addEventListener('hashchange', () => setTimeout(resolve, 0, true), {once: true});
		location.hash = %[1]s;
	})`, address))
	o.await("probe.settled()")
}

func (o operator) awaitControl(place, name string) (control string) {
	o.Helper()
	control = script("probe.control(%s, %s)", place, name)
	o.await(control)
	return control
}

func (o operator) click(place, name string) {
	o.Helper()
	at := ask[[2]float64](o, "probe.middle("+o.awaitControl(place, name)+")")
	run(o, chromedp.MouseClickXY(at[0], at[1]))
}

// tabTo reaches a control with the Tab key alone, and checks that its focus shows.
func (o operator) tabTo(place, name string) {
	o.Helper()
	control := o.awaitControl(place, name)
	for range maxTabs {
		// Whether the control is after the focus (4), before it (2), or has it (0).
		switch where := ask[int](o, "document.activeElement.compareDocumentPosition("+control+") & 6"); {
		case where == 2:
			run(o, chromedp.KeyEvent(kb.Tab, chromedp.KeyModifiers(chromedp.ModifierShift)))
		case where != 0:
			o.types(kb.Tab)
		case !ask[bool](o, "probe.focusShows()"):
			o.Fatalf("the focus on %q does not show", name)
		default:
			return
		}
	}
	o.Fatalf("the Tab key does not reach %q", name)
}

// press works a button or a link by keyboard.
func (o operator) press(place, name string) {
	o.Helper()
	o.tabTo(place, name)
	o.types(kb.Enter)
}

// fill replaces the text of a field by keyboard.
func (o operator) fill(place, name, text string) {
	o.Helper()
	o.tabTo(place, name)
	run(o, chromedp.KeyEvent("a", chromedp.KeyModifiers(chromedp.ModifierCtrl)))
	o.types(text)
}

func (o operator) types(keys string) {
	o.Helper()
	run(o, chromedp.KeyEvent(keys))
}

// space puts the space bar down, or lets it up.
func (o operator) space(way input.DispatchKeyEventType) {
	o.Helper()
	if _, err := chromedp.Call(o.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: way, Key: " ", Code: "Space", WindowsVirtualKeyCode: ' '}); err != nil {
		o.Fatal(err)
	}
}

func (o operator) signIn(token string) {
	o.Helper()
	o.fill("", "Token", token+kb.Enter)
}

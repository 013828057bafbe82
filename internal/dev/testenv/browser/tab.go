package browser

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

// Tab is one person's view of a site. Its methods fail the test on any error,
// and so does a script's exception, a dialog, or a breach of the content security policy.
type Tab struct {
	t   testing.TB
	ctx context.Context
	// scriptless is set while the pages' scripts are off.
	scriptless bool

	mu         sync.Mutex
	complaints []string
}

// Open returns a tab of a desktop's size, which closes with the test.
func Open(t testing.TB) *Tab {
	t.Helper()
	ctx, cancel := chromedp.NewContext(start(t), chromedp.WithNewBrowserContext())
	tab := &Tab{t: t, ctx: ctx}
	t.Cleanup(func() {
		cancel()
		tab.mu.Lock()
		defer tab.mu.Unlock()
		for _, c := range tab.complaints {
			t.Errorf("the browser complained: %s", c)
		}
	})
	tab.must(chromedp.Listen(ctx, tab.hear))
	tab.Resize(1280, 800)
	return tab
}

func (tab *Tab) hear(event any) {
	tab.mu.Lock()
	defer tab.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		tab.complaints = append(tab.complaints, fmt.Sprintf("%s at %s:%d", e.ExceptionDetails.Text, e.ExceptionDetails.URL, e.ExceptionDetails.LineNumber+1))
	case *page.EventJavascriptDialogOpening:
		tab.complaints = append(tab.complaints, "a dialog opened: "+e.Message)
	case *log.EventEntryAdded:
		if e.Entry.Source == "security" {
			tab.complaints = append(tab.complaints, e.Entry.Text)
		}
	}
}

func (tab *Tab) must(err error) {
	tab.t.Helper()
	if err != nil {
		tab.t.Fatalf("browser: %v", err)
	}
}

func (tab *Tab) patiently(f func(context.Context) error) {
	tab.t.Helper()
	ctx, cancel := context.WithTimeout(tab.ctx, testenv.Patience)
	defer cancel()
	tab.must(f(ctx))
}

func (tab *Tab) do(steps ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	tab.patiently(func(ctx context.Context) error { return chromedp.Do(ctx, steps...) })
}

// navigate runs steps that lead to another page, and waits for it.
func (tab *Tab) navigate(steps ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	tab.patiently(func(ctx context.Context) error {
		_, err := chromedp.RunResponse(ctx, steps...)
		return err
	})
}

// Eval returns the value of a JavaScript expression. It works even where the page's own scripts are off.
func Eval[T any](tab *Tab, expression string) (value T) {
	tab.t.Helper()
	tab.patiently(func(ctx context.Context) (err error) {
		value, err = chromedp.Run(ctx, chromedp.Evaluate[T](expression))
		return err
	})
	return value
}

// Resize sets the size of the window's inside, in CSS pixels.
func (tab *Tab) Resize(width, height int64) {
	tab.t.Helper()
	tab.do(chromedp.EmulateViewport(width, height))
}

// Prefer sets the color scheme that the person prefers: "light" or "dark".
func (tab *Tab) Prefer(scheme string) {
	tab.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	_, err := chromedp.Call(tab.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
	tab.must(err)
}

// DisableScripts turns JavaScript off for the pages that follow.
func (tab *Tab) DisableScripts() {
	tab.t.Helper()
	tab.allowScripts(false)
}

func (tab *Tab) allowScripts(allowed bool) {
	tab.t.Helper()
	tab.scriptless = !allowed
	_, err := chromedp.Call(tab.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !allowed})
	tab.must(err)
}

// Go loads a page.
func (tab *Tab) Go(url string) {
	tab.t.Helper()
	tab.do(chromedp.Navigate(url))
}

// element is an expression for the visible match of a selector that has a name, or else the first whose name starts so.
func element(selector, name string) string {
	return fmt.Sprintf(`(() => {
		const nameOf = (e) => (e.ariaLabel ?? (e.labels?.[0] ?? e).textContent).replace(/\s+/g, " ").trim();
		const visible = [...document.querySelectorAll(%[1]s)].filter((e) => e.checkVisibility());
		const found = visible.find((e) => nameOf(e) === %[2]s) ?? visible.find((e) => nameOf(e).startsWith(%[2]s));
		if (!found) throw new Error("nothing visible is named " + %[2]s + " on this page:\n" + document.body.innerText);
		return found;
	})()`, strconv.Quote(selector), strconv.Quote(name))
}

const (
	clickable = "a, button, summary, input[type=checkbox], input[type=radio]"
	fillable  = "textarea, input:not([type=checkbox], [type=radio])"
)

// mouse returns a real click on the middle of an element, which misses if something covers it.
func (tab *Tab) mouse(name string) chromedp.Action[chromedp.Void] {
	tab.t.Helper()
	at := Eval[[]float64](tab, `((e) => {
		e.scrollIntoView({block: "center"});
		const box = e.getClientRects()[0];
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(`+element(clickable, name)+`)`)
	return chromedp.MouseClickXY(at[0], at[1])
}

// Click clicks the link, button, box or summary whose name starts so, and stays on the page.
func (tab *Tab) Click(name string) {
	tab.t.Helper()
	tab.do(tab.mouse(name))
}

// Follow is Click for what leads to another page.
func (tab *Tab) Follow(name string) {
	tab.t.Helper()
	tab.navigate(tab.mouse(name))
}

// typing sends each character with its key press, as a keyboard does. chromedp
// sends it apart, and so types it even where a script has cancelled the press.
func typing(keys string) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		for _, r := range keys {
			events := kb.Encode(r)
			down, up := events[0], events[len(events)-1]
			down.Text = events[1].Text
			for _, e := range []*input.DispatchKeyEventParams{down, up} {
				if _, err := cdp.Call(ctx, target, input.DispatchKeyEvent, *e); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// Keys types on the keyboard, and stays on the page.
func (tab *Tab) Keys(keys string) {
	tab.t.Helper()
	tab.do(typing(keys))
}

// FollowKeys is Keys for those that lead to another page.
func (tab *Tab) FollowKeys(keys string) {
	tab.t.Helper()
	tab.navigate(typing(keys))
}

// Fill puts a text into the field whose label starts so, and leaves the cursor there.
func (tab *Tab) Fill(label, text string) {
	tab.t.Helper()
	Eval[string](tab, fmt.Sprintf(`((e) => { e.focus(); return e.value = %s; })(%s)`, strconv.Quote(text), element(fillable, label)))
}

// Value returns what is in the field whose label starts so.
func (tab *Tab) Value(label string) string {
	tab.t.Helper()
	return Eval[string](tab, element(fillable, label)+".value")
}

// Choose selects an option by its value, in the list whose label starts so.
func (tab *Tab) Choose(label, value string) {
	tab.t.Helper()
	if got := Eval[string](tab, fmt.Sprintf(`((e) => { e.value = %s; return e.value; })(%s)`, strconv.Quote(value), element("select", label))); got != value {
		tab.t.Fatalf("the list %q has no option %q", label, value)
	}
}

// Attach chooses a file in the page's file field.
func (tab *Tab) Attach(path string) {
	tab.t.Helper()
	tab.do(chromedp.SetUploadFiles(chromedp.CSS("input[type=file]"), []string{path}))
}

// Expect fails the test unless the page shows each of the texts.
func (tab *Tab) Expect(texts ...string) {
	tab.t.Helper()
	shown := Eval[string](tab, "document.body.innerText")
	for _, text := range texts {
		if !strings.Contains(strings.Join(strings.Fields(shown), " "), text) {
			tab.t.Fatalf("the page doesn't show %q:\n%s", text, shown)
		}
	}
}

// Screenshot saves the whole page as a PNG file.
func (tab *Tab) Screenshot(path string) {
	tab.t.Helper()
	tab.patiently(func(ctx context.Context) error {
		image, err := chromedp.Run(ctx, chromedp.FullScreenshot(100))
		if err != nil {
			return err
		}
		return os.WriteFile(path, image, 0o644)
	})
}

// InZone has the browser take a time zone, such as Asia/Tokyo, for its own.
func (tab *Tab) InZone(name string) {
	tab.t.Helper()
	_, err := chromedp.Call(tab.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: name})
	tab.must(err)
}

package browser

import (
	"errors"
	"fmt"

	"github.com/chromedp/chromedp"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

// Back presses the browser's Back button. It waits for no load event, since a page that the browser has kept fires none.
func (tab *Tab) Back() {
	tab.t.Helper()
	from := Eval[int](tab, "(setTimeout(() => history.back()), navigation.currentEntry.index)")
	testenv.Eventually(tab.t, func() error {
		back, err := chromedp.Run(tab.ctx, chromedp.Evaluate[bool](fmt.Sprintf(`navigation.currentEntry.index < %d && document.readyState === "complete"`, from)))
		if err == nil && !back {
			err = errors.New("the browser has not gone back")
		}
		return err
	})
}

// Reload loads the page again. If it was the answer to a form, that sends the form again.
func (tab *Tab) Reload() {
	tab.t.Helper()
	tab.do(chromedp.Reload())
}

// FollowTwice is Follow by a slow double click, whose second click falls on the next page.
func (tab *Tab) FollowTwice(name string) {
	tab.t.Helper()
	click := tab.mouse(name)
	tab.navigate(click)
	tab.do(click)
}

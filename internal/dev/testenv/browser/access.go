package browser

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/chromedp/cdproto/accessibility"
	"github.com/chromedp/chromedp"
)

// mustBeNamed are the roles that a screen reader can do nothing with unless they have a name.
var mustBeNamed = strings.Fields("button link textbox searchbox combobox listbox checkbox radio spinbutton heading image")

// Unnamed lists the controls to which the browser's accessibility tree gives no name.
func (tab *Tab) Unnamed() (found []string) {
	tab.t.Helper()
	tab.patiently(func(ctx context.Context) error {
		tree, err := chromedp.Call(ctx, accessibility.GetFullAXTree, accessibility.GetFullAXTreeParams{})
		for _, n := range tree.Nodes {
			if role := textOf(n.Role); !n.Ignored && slices.Contains(mustBeNamed, role) && textOf(n.Name) == "" {
				found = append(found, fmt.Sprintf("a %s has no name", role))
			}
		}
		return err
	})
	return found
}

func textOf(v *accessibility.Value) string {
	if v == nil {
		return ""
	}
	return strings.Trim(string(v.Value), `" `)
}

// Flaws lists what would make the page hard to read as it is shown now: text
// with less contrast than WCAG's 4.5 to 1, scrolling sideways, and a muddled structure.
func (tab *Tab) Flaws() []string {
	tab.t.Helper()
	return Eval[[]string](tab, `(() => {
		const flaws = new Set();
		const root = document.documentElement;
		if (root.scrollWidth > root.clientWidth) flaws.add("it is " + root.scrollWidth + " wide in a window of " + root.clientWidth);
		for (const e of document.body.querySelectorAll(":not(.unseen *, thead *)")) {
			if (e.checkVisibility() && e.getBoundingClientRect().width > root.clientWidth + 1) flaws.add("a " + e.localName + " is wider than the window");
		}
		for (const tag of ["h1", "main"]) if (document.querySelectorAll(tag).length !== 1) flaws.add("it needs exactly one " + tag);
		const ids = [...document.querySelectorAll("[id]")].map((e) => e.id);
		if (new Set(ids).size < ids.length) flaws.add("an id is used twice");

		const channels = (color) => color.match(/[\d.]+/g).map(Number);
		const luminance = (color) => {
			const [r, g, b] = channels(color).map((c) => c / 255).map((c) => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
			return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
		};
		const behind = (e) => {
			const color = getComputedStyle(e).backgroundColor;
			return channels(color)[3] === 0 ? behind(e.parentElement) : color;
		};
		for (const e of document.body.querySelectorAll(":not(option, :disabled)")) {
			if (!e.checkVisibility() || ![...e.childNodes].some((n) => n.nodeType === Node.TEXT_NODE && n.data.trim())) continue;
			const colors = [getComputedStyle(e).color, behind(e)];
			const [a, b] = colors.map(luminance);
			if (Math.max(a / b, b / a) < 4.5) flaws.add("too little contrast: " + colors.join(" on "));
		}
		return [...flaws];
	})()`)
}

package pages_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

const markup = `</textarea></title>"'><b class=x>&amp;`

func quoted(text string) string {
	encoded, _ := json.Marshal(text) // a string always encodes
	return string(encoded)
}

func TestMarkupInValuesAndNamesStaysText(t *testing.T) {
	const tag = "<b class=x>"
	s := serveFarm(t, "a", calm+`, "recovery": {"source": `+quoted("# "+markup+"\nIF [ -FAULTY THREAD1 ] THEN RESTART THREAD1 FI")+`}`)
	cell := `"` + strings.ReplaceAll(markup, `"`, `""`) + `"`
	s.create("log", calm+`, "modules": {"kind": "csv", "interval": "1ms", "key": ["row"], "data": `+quoted("row,"+cell+",y,z\n"+tag+",1,1,2\n")+`}`)
	s.Until("/api/v1/farms/log/sessions", "sessions.0.session", "1")
	w := browse(t, s.URL, true)
	w.excuse = "status of 404"
	shows := func(selector, text string) {
		t.Helper()
		w.see(selector, text)
		w.until(`!$("b.x")`)
	}

	w.open("/farms/a")
	s.vote("a", fmt.Sprintf(`{%[1]s: 1}, {%[1]s: 1}, {%[1]s: %[2]s}`, quoted(tag), quoted(markup)))
	shows("#answers", tag)
	shows("#latest", tag)
	w.fill("fault", "mode", "set", "value", tag, "duration", markup)
	w.refused("fault", "duration", tag)
	w.holds("fault", "duration", markup)
	w.fill("fault", "duration", "")
	w.accepted("fault", tag)
	shows("#faults", tag)
	shows("#news", tag)
	s.vote("a", "1, 1, 1")

	for path, selector := range map[string]string{
		"/": "#farm-a", "/farms/a?at=1": "#answers", "/farms/a/sessions": "table", "/farms/a/sessions/1": ".contrast",
		"/farms/a/sessions/2": "#in-force", "/farms/a/voters/1": "#faults", "/farms/a/recovery": ".editor", "/events?type=all": ".log",
		"/farms/log": "#modules", "/farms/log/voters/1": "#standing", "/farms/log/sessions/1": ".facts",
		"/events?voter=" + url.QueryEscape(markup): ".mistake", "/farms/" + url.PathEscape(tag): "main",
	} {
		w.open(path)
		shows(selector, tag)
	}
}

func TestEveryPageFitsAPhoneAndLabelsItsControls(t *testing.T) {
	name := strings.Repeat("long", 16)
	s := serveFarm(t, name, calm+`, "spares": 1`)
	s.create("big", calm+`, "voters": 64`)
	long := quoted(strings.Repeat("x", 500))
	s.vote(name, long+", "+long+", 1")
	s.vote("big", strings.Repeat("1, ", 63)+"2")
	s.Want(201, "POST /api/v1/farms/"+name+"/voters/1/corrupt", `{"mode": "set", "value": `+long+`}`)
	w := browse(t, s.URL, true)
	w.do(chromedp.EmulateViewport(390, 844))
	farm := "/farms/" + name
	for _, path := range []string{
		"/", "/events?type=all", "/api", farm, farm + "?at=1&step=4", farm + "/sessions", farm + "/sessions/1", farm + "/voters/1", farm + "/recovery",
		"/farms/big", "/farms/big/sessions/1",
	} {
		w.open(path)
		for flaw, expression := range map[string]string{
			"is too wide by":      `Math.max(document.documentElement.scrollWidth - innerWidth, 0) || ""`,
			"has unlabelled":      `[...document.querySelectorAll("input:not([type=hidden]), select, textarea")].filter((e) => !e.labels.length).map((e) => e.name)`,
			"has nameless":        `[...document.querySelectorAll("a, button")].filter((e) => !(e.textContent.trim() || e.ariaLabel || e.title)).map((e) => e.outerHTML)`,
			"repeats the ids":     `[...document.querySelectorAll("[id]")].filter((e) => document.getElementById(e.id) !== e).map((e) => e.id)`,
			"links to absent ids": `[...document.querySelectorAll("a[href^='#']")].filter((e) => !$(e.hash)).map((e) => e.hash)`,
		} {
			if found := w.read(expression); found != "" {
				t.Errorf("%s %s %s", path, flaw, found)
			}
		}
	}
}

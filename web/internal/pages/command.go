package pages

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/eftos-go/eftos/web/internal/explain"
	"github.com/eftos-go/eftos/web/internal/form"
	"github.com/eftos-go/eftos/web/internal/problem"
	"github.com/eftos-go/eftos/web/internal/view"
	"github.com/eftos-go/eftos/web/templates"
)

// A command carries out a form.
type command func(r *http.Request, f *form.Form) (done, error)

// done is what follows a command.
type done struct {
	notice string
	tone   view.Tone // of the notice, if it is not good news
	// to is the page to go on to. With none, the user stays on the one they were on.
	to string
	// draft says that nothing has changed, so the form is shown as it was sent.
	draft bool
}

func (d done) shown() view.Notice { return view.Notice{Text: d.notice, Tone: d.tone} }

// submit serves a form that has fields. If it is refused, its page is shown
// again with what was typed.
func (p *Pages) submit(id string, do command, again page) http.HandlerFunc {
	return p.handle(func(w http.ResponseWriter, r *http.Request) error {
		f := form.New(id)
		result, err := p.carryOut(r, f, do)
		frame, status := p.frame(r), http.StatusOK
		frame.Sent, frame.Notice = f, result.shown()
		if err != nil {
			f.Err, frame.Notice, status = err, view.Notice{}, p.problemOf(r, err).Status
		} else if result.to != "" || !scripted(r) && !result.draft {
			goOn(w, r, cmp.Or(result.to, referrer(r)), frame.Notice)
			return nil
		}
		return p.render(w, r, status, again, frame)
	})
}

// press serves a form that is only a button.
func (p *Pages) press(do command) http.HandlerFunc {
	return p.handle(func(w http.ResponseWriter, r *http.Request) error {
		result, err := p.carryOut(r, form.New(""), do)
		if err != nil {
			return err
		}
		notice := result.shown()
		if scripted(r) && result.to == "" {
			p.write(w, r, http.StatusOK, templates.Notice(notice))
		} else {
			goOn(w, r, cmp.Or(result.to, referrer(r)), notice)
		}
		return nil
	})
}

// carryOut returns once the monitor shows what the command did.
func (p *Pages) carryOut(r *http.Request, f *form.Form, do command) (done, error) {
	const inMemory = 8 << 20 // no request is larger
	err := r.ParseForm()
	if err == nil {
		err = r.ParseMultipartForm(inMemory)
	}
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return done{}, problem.New(http.StatusRequestEntityTooLarge, "", "that is past the limit of 8 MiB for a request")
	case err != nil && !errors.Is(err, http.ErrNotMultipart):
		return done{}, problem.New(http.StatusBadRequest, "", "the form cannot be read: %v", err)
	}
	f.Values = r.PostForm
	result, err := do(r, f)
	if err == nil {
		p.settle(r.Context())
	}
	return result, err
}

// settle waits a little for the monitor to take in what has happened.
func (p *Pages) settle(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_ = p.options.Monitor.Flush(ctx) // a banner tells if the history is in trouble
}

// home returns the page of the farm that a request is about, or the overview.
func home(r *http.Request) string {
	if farm := chi.URLParam(r, "farm"); farm != "" {
		return view.URL(farm).To("")
	}
	return "/"
}

// referrer returns the page that a form was sent from: a voter's, the recovery
// program's, or else the farm's own.
func referrer(r *http.Request) string {
	if from, err := url.Parse(r.Referer()); err == nil && home(r) != "/" {
		if below, ok := strings.CutPrefix(from.EscapedPath(), home(r)); ok && (below == "/recovery" || strings.HasPrefix(below, "/voters/")) {
			return from.EscapedPath()
		}
	}
	return home(r)
}

const noticeCookie = "eftos_notice"

// goOn sends the browser to a page, which will show the notice. The script has
// to load that page itself.
func goOn(w http.ResponseWriter, r *http.Request, to string, notice view.Notice) {
	const mostBytes = 3500 // a browser keeps 4,096 of a cookie
	var value string
	for most := 1000; value == "" || len(value) > mostBytes; most /= 2 {
		value = url.QueryEscape(notice.Tone + ":" + explain.Clip(notice.Text, most))
	}
	http.SetCookie(w, &http.Cookie{
		Name: noticeCookie, Value: value, Path: "/",
		MaxAge: 30, HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteStrictMode,
	})
	if scripted(r) {
		w.Header().Set("Location", to)
	} else {
		http.Redirect(w, r, to, http.StatusSeeOther)
	}
}

func takeNotice(w http.ResponseWriter, r *http.Request) view.Notice {
	cookie, err := r.Cookie(noticeCookie)
	if err != nil {
		return view.Notice{}
	}
	http.SetCookie(w, &http.Cookie{Name: noticeCookie, Path: "/", MaxAge: -1})
	value, _ := url.QueryUnescape(cookie.Value) // a damaged notice is none
	tone, text, _ := strings.Cut(value, ":")
	if tone != view.Warn && tone != view.Bad {
		tone = view.OK
	}
	return view.Notice{Text: text, Tone: tone}
}

package traffic_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/eftos-go/eftos/internal/testbin"
	"github.com/eftos-go/eftos/web/internal/traffic"
)

func serve(t *testing.T, handler http.HandlerFunc) *testbin.Client {
	router := chi.NewRouter()
	router.Use(traffic.NewMeter(slog.New(slog.DiscardHandler)).Wrap, traffic.Limit)
	router.Handle("/", handler)
	server := httptest.NewServer(router)
	t.Cleanup(server.Close)
	return testbin.NewClient(t, server.URL)
}

func TestABodyAtTheLimitPassesWhole(t *testing.T) {
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = w.Write(body)
	})
	body := strings.Repeat("12345678", traffic.MaxBodyBytes/8)
	if got := c.Want(200, "POST /", body).Body; got != body {
		t.Errorf("%d bytes came back", len(got))
	}
	c.Want(413, "POST /", body+"9")
}

func TestAPanicIsNeverTakenForAnAnswer(t *testing.T) {
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.RawQuery == "late" {
			_, _ = w.Write(make([]byte, 1<<16))
		}
		panic("a secret")
	})
	if a := c.Want(500, "GET /", ""); strings.Contains(a.Body, "secret") {
		t.Errorf("got %s", a.Body)
	}
	if a, err := c.Try("GET /?late", ""); err == nil {
		t.Errorf("half an answer arrived as a whole %d", a.Status)
	}
}

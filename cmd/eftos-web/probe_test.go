package main

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestProbeSucceedsOnlyOnOK(t *testing.T) {
	routes := http.NewServeMux()
	routes.HandleFunc("/healthz", func(http.ResponseWriter, *http.Request) {})
	routes.Handle("/moved", http.RedirectHandler("/healthz", http.StatusFound))
	routes.HandleFunc("/hung", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	server := httptest.NewServer(routes)
	defer server.Close()
	for _, c := range []struct {
		url, timeout string
		status       int
	}{
		{server.URL + "/healthz", "1m", 0},
		{server.URL + "/absent", "1m", 1},
		{server.URL + "/moved", "1m", 1},
		{server.URL + "/hung", "10ms", 1},
		{"healthz", "1m", 2},
	} {
		if got := invoke(t, "", "probe", c.url, "--timeout", c.timeout); got.status != c.status {
			t.Errorf("%s: got %+v", c.url, got)
		}
	}
}

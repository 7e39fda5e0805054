package web_test

import (
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eftos-go/eftos/internal/testbin"
	"github.com/eftos-go/eftos/web"
)

// BenchmarkStoredSessions compares stored sessions a second with answers of
// /healthz a second, on one server with 64 clients, in alternating rounds.
func BenchmarkStoredSessions(b *testing.B) {
	b.Run("binary", func(b *testing.B) { compare(b, testbin.NewClient(b, testbin.Serve(b).URL)) })
	b.Run("in-process", func(b *testing.B) { compare(b, start(b, web.Options{})) }) // for profiles
}

func compare(b *testing.B, c *testbin.Client) {
	const clients, round = 64, 4096
	c.Want(201, "POST /api/v1/farms", calmFarm)
	send := func(method, path, body string) time.Duration {
		var (
			sent  atomic.Int64
			group sync.WaitGroup
		)
		begun := time.Now()
		for range clients {
			group.Go(func() {
				for sent.Add(1) <= round {
					request, _ := http.NewRequest(method, c.URL+path, strings.NewReader(body))
					answer, err := c.HTTP.Transport.RoundTrip(request)
					if err != nil {
						b.Error(err)
						return
					}
					if _, err := io.Copy(io.Discard, answer.Body); answer.Body.Close() != nil || err != nil || answer.StatusCode != http.StatusOK {
						b.Error(answer.Status, err)
					}
				}
			})
		}
		group.Wait()
		return time.Since(begun)
	}
	var probing, voting time.Duration
	for b.Loop() {
		probing += send(http.MethodGet, "/healthz", "")
		voting += send(http.MethodPost, "/api/v1/farms/a/sessions", `{"inputs": [7, 7, 7]}`)
	}
	b.ReportMetric(float64(b.N*round)/probing.Seconds(), "healthz/s")
	b.ReportMetric(float64(b.N*round)/voting.Seconds(), "sessions/s")
	b.ReportMetric(100*probing.Seconds()/voting.Seconds(), "%-of-healthz")
}

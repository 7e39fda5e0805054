//go:build unix

package main

import (
	"strconv"
	"syscall"
	"testing"
	"time"
)

func TestServeEvictsNobodyAfterTheProcessWasPaused(t *testing.T) {
	t.Parallel()
	p, c := serveAPI(t)
	c.Want(201, "POST /farms", `{"name": "a", "spares": 1, "timeout": "1s", "watchdog": "1500ms",
		"recovery": {"preset": "spare"}, "modules": {"kind": "signal", "noise": 0, "interval": "2ms"}}`)
	c.Until("/farms/a/sessions?limit=1", "more", "true")
	p.Signal(syscall.SIGSTOP)
	time.Sleep(3 * time.Second) // the pause itself: twice the watchdog's period
	p.Signal(syscall.SIGCONT)

	resumed, err := strconv.Atoi(c.Want(200, "GET /farms/a", "").Get("session"))
	if err != nil {
		t.Fatal(err)
	}
	c.Until("/farms/a/sessions?limit=1&after="+strconv.Itoa(resumed+1000), "more", "true")
	c.Want(200, "GET /events?farm=a&type=error,recovery,membership", "").Expect(t, "events", "[]")
	c.Want(200, "GET /farms/a/sessions?outcome=failed", "").Expect(t, "sessions", "[]")
}

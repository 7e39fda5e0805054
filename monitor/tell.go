package monitor

import (
	"context"
	"log/slog"
	"time"

	"github.com/eftos-go/eftos/dirnet"
)

// teller logs what happens to farms, from a goroutine of its own: a log that
// nobody reads must not hold up the view or the history.
type teller struct {
	news    chan news
	skipped int // by tell alone
	done    chan struct{}
}

type news struct {
	event   *dirnet.Event
	skipped int // just before it
}

func startTeller(log *slog.Logger) *teller {
	const most = 256
	t := &teller{news: make(chan news, most), done: make(chan struct{})}
	go func() {
		defer close(t.done)
		for n := range t.news {
			if n.skipped > 0 {
				log.Warn("events came faster than they could be logged; see the history", "skipped", n.skipped)
			}
			level := slog.LevelInfo
			if n.event.Type == dirnet.EventError {
				level = slog.LevelWarn
			}
			log.Log(context.Background(), level, n.event.Message, "farm", n.event.Farm, "event", n.event.Type, "seq", n.event.Seq)
		}
	}()
	return t
}

// tell passes on an event, which may be nil, if it is an error, a recovery, a
// change of members or news of a fault.
func (t *teller) tell(e *dirnet.Event) {
	if e == nil || e.Seq == 0 || e.Type == dirnet.EventSession || e.Message == "" {
		return
	}
	select {
	case t.news <- news{e, t.skipped}:
		t.skipped = 0
	default:
		t.skipped++
	}
}

// close gives the log a second to take the rest.
func (t *teller) close() {
	close(t.news)
	select {
	case <-t.done:
	case <-time.After(time.Second):
	}
}

// Package epxtest is the conformance suite for an [epx.Carrier].
package epxtest

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/eftos-go/eftos/epx"
)

const (
	patience = 20 * time.Second      // for what must happen
	moment   = 30 * time.Millisecond // for what must not
)

// Run checks carriers made by open, a new and empty one for each subtest.
func Run(t *testing.T, open func(*testing.T) epx.Carrier[string]) {
	for _, c := range []struct {
		name  string
		check func(*testing.T, epx.Carrier[string])
	}{
		{"virtual link", virtualLink},
		{"order across ways of sending", order},
		{"many senders", manySenders},
		{"broadcast reaches its set only", broadcast},
		{"send waits for room", sendWaits},
		{"post drops and counts", postDrops},
		{"addresses", addresses},
	} {
		t.Run(c.name, func(t *testing.T) { c.check(t, open(t)) })
	}
}

func attach(t *testing.T, c epx.Carrier[string], address, limit int) (epx.Port[string], *epx.Mailbox[string]) {
	t.Helper()
	inbox := epx.NewMailbox[string](limit)
	port, err := c.Attach(address, inbox)
	must(t, err)
	t.Cleanup(func() {
		inbox.Close()
		must(t, port.Close())
	})
	return port, inbox
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, receive func(time.Duration) (string, error), want string) {
	t.Helper()
	if got, err := receive(patience); err != nil || got != want {
		t.Fatalf("received %.40q, %v; want %.40q", got, err, want)
	}
}

func virtualLink(t *testing.T, c epx.Carrier[string]) {
	a, err := epx.VirtualLink(c, 1, 2)
	must(t, err)
	b, err := epx.VirtualLink(c, 2, 1)
	must(t, err)
	for _, text := range []string{"ping", "", strings.Repeat("\x00é", 100_000)} {
		must(t, a.Send(t.Context(), text))
		if got, err := b.Receive(0); err != nil || got != text {
			t.Fatalf("Send returned before delivery: %.40q, %v", got, err)
		}
	}
	must(t, b.Send(t.Context(), "pong"))
	expect(t, a.Receive, "pong")
	if _, err := a.Receive(moment); !errors.Is(err, epx.ErrTimeout) {
		t.Errorf("Receive on a quiet link: %v", err)
	}
	must(t, errors.Join(a.Close(), b.Close()))
	if _, err := a.Receive(patience); !errors.Is(err, epx.ErrClosed) {
		t.Errorf("Receive on a closed link: %v", err)
	}
	if err := a.Send(t.Context(), "late"); !errors.Is(err, epx.ErrClosed) {
		t.Errorf("Send on a closed link: %v", err)
	}
}

func order(t *testing.T, c epx.Carrier[string]) {
	from, _ := attach(t, c, 0, 1)
	_, inbox := attach(t, c, epx.MaxAddress, 1000)
	for i := range 1000 {
		switch text := strconv.Itoa(i); {
		case i%100 == 0:
			must(t, from.Send(t.Context(), epx.MaxAddress, text))
		case i%2 == 0:
			from.Post(epx.MaxAddress, text)
		default:
			from.Broadcast(epx.SetOf(7, epx.MaxAddress), text)
		}
	}
	for i := range 1000 {
		expect(t, inbox.Receive, strconv.Itoa(i))
	}
}

func manySenders(t *testing.T, c epx.Carrier[string]) {
	const senders, each = 4, 200
	_, inbox := attach(t, c, 0, senders*each)
	var wg sync.WaitGroup
	defer wg.Wait()
	for k := 1; k <= senders; k++ {
		port, _ := attach(t, c, k, 1)
		wg.Go(func() {
			for i := range each {
				port.Post(0, strconv.Itoa(k)+" "+strconv.Itoa(i))
			}
		})
	}
	next := map[string]int{}
	for range senders * each {
		text, err := inbox.Receive(patience)
		must(t, err)
		sender, i, _ := strings.Cut(text, " ")
		if i != strconv.Itoa(next[sender]) {
			t.Fatalf("sender %s: message %s came in place of %d", sender, i, next[sender])
		}
		next[sender]++
	}
}

func broadcast(t *testing.T, c epx.Carrier[string]) {
	from, own := attach(t, c, 1, 4)
	_, second := attach(t, c, 2, 4)
	_, third := attach(t, c, 3, 4)
	from.Broadcast(epx.SetOf(2), "to two")
	from.Broadcast(epx.UpTo(3), "to all")
	expect(t, second.Receive, "to two")
	for _, inbox := range []*epx.Mailbox[string]{own, second, third} {
		expect(t, inbox.Receive, "to all")
	}
}

func sendWaits(t *testing.T, c epx.Carrier[string]) {
	from, _ := attach(t, c, 1, 1)
	_, inbox := attach(t, c, 2, 1)
	must(t, from.Send(t.Context(), 2, "first"))
	sent := make(chan error, 1)
	go func() { sent <- from.Send(t.Context(), 2, "second") }()
	select {
	case err := <-sent:
		t.Fatalf("Send to a full mailbox returned %v", err)
	case <-time.After(moment):
	}
	expect(t, inbox.Receive, "first")
	must(t, <-sent)
	ctx, cancel := context.WithTimeout(t.Context(), moment)
	defer cancel()
	if err := from.Send(ctx, 2, "third"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Send past its deadline: %v", err)
	}
	expect(t, inbox.Receive, "second")
}

func postDrops(t *testing.T, c epx.Carrier[string]) {
	from, _ := attach(t, c, 1, 1)
	_, inbox := attach(t, c, 2, 2)
	for i := range 5 {
		from.Post(2, strconv.Itoa(i))
	}
	for end := time.Now().Add(patience); inbox.Dropped() != 3; time.Sleep(time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("%d messages counted as dropped, want 3", inbox.Dropped())
		}
	}
	expect(t, inbox.Receive, "0")
	expect(t, inbox.Receive, "1")
}

func addresses(t *testing.T, c epx.Carrier[string]) {
	for _, address := range []int{-1, epx.MaxAddress + 1} {
		if _, err := c.Attach(address, epx.NewMailbox[string](1)); err == nil {
			t.Errorf("attached at address %d", address)
		}
	}
	from, err := c.Attach(0, nil)
	must(t, err)
	defer func() { must(t, from.Close()) }()
	gone, _ := attach(t, c, 2, 1)
	must(t, gone.Close())
	if err := from.Send(t.Context(), 2, "lost"); !errors.Is(err, epx.ErrUnreachable) {
		t.Errorf("Send to a freed address: %v", err)
	}
	_, inbox := attach(t, c, 2, 1)
	must(t, from.Send(t.Context(), 2, "again"))
	expect(t, inbox.Receive, "again")
}

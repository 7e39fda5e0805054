package farm

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eftos-go/eftos/epx"
)

// attendant runs one voter for its client, and is that voter's [Outbox].
type attendant[T any] struct {
	epx.Port[Message[T]]
	inbox            *epx.Mailbox[Message[T]]
	replies, outputs *epx.Mailbox[Reply[T]]
	link             atomic.Pointer[epx.Link[Reply[T]]]
	ended            chan struct{}
	forwarding       sync.WaitGroup
	cancel           context.CancelFunc
}

func (a *attendant[T]) start(voter *Voter[T]) {
	go func() {
		defer close(a.ended)
		epx.Serve(a.inbox, voter)
		a.inbox.Close()
		a.replies.Close()
		a.outputs.Close()
	}()
	// Send blocks, so the output link has a goroutine of its own.
	ctx, cancel := context.WithCancel(context.Background())
	a.cancel = cancel
	a.forwarding.Go(func() {
		for r, err := a.outputs.Receive(epx.Never); err == nil; r, err = a.outputs.Receive(epx.Never) {
			if link := a.link.Load(); link != nil {
				_ = link.Send(ctx, r) // the answer is still there for Get
			}
		}
	})
}

// stop gives the output link some time to take the last answers.
func (a *attendant[T]) stop(linger time.Duration) error {
	<-a.ended
	defer time.AfterFunc(linger, a.cancel).Stop()
	a.forwarding.Wait()
	a.cancel()
	return a.Close()
}

func (a *attendant[T]) Reply(r *Reply[T]) {
	if r.Kind <= Voted {
		a.replies.Post(*r)
	}
	if r.Kind == Voted && a.link.Load() != nil {
		a.outputs.Post(*r)
	}
}

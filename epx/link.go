package epx

import (
	"context"
	"time"
)

// linkDepth is how many messages a link holds before Send waits for Receive.
const linkDepth = 256

// Link is one end of a two-way channel.
type Link[M any] struct {
	port  Port[M]
	inbox *Mailbox[M]
	peer  int
}

// LocalLink returns both ends of a link within this process.
func LocalLink[M any]() (a, b *Link[M]) {
	carrier := new(Local[M])
	a, _ = VirtualLink(carrier, 1, 2) // a new carrier has every address free
	b, _ = VirtualLink(carrier, 2, 1)
	return a, b
}

// VirtualLink returns the end at address self of a link over a carrier. The
// other end is made the same way, with the addresses swapped.
func VirtualLink[M any](carrier Carrier[M], self, peer int) (*Link[M], error) {
	inbox := NewMailbox[M](linkDepth)
	port, err := carrier.Attach(self, inbox)
	if err != nil {
		return nil, err
	}
	return &Link[M]{port, inbox, peer}, nil
}

// Send blocks until m has been delivered to the other end, or ctx ends.
func (l *Link[M]) Send(ctx context.Context, m M) error { return l.port.Send(ctx, l.peer, m) }

// Receive blocks until a message comes, or returns [ErrTimeout].
func (l *Link[M]) Receive(timeout time.Duration) (M, error) { return l.inbox.Receive(timeout) }

// Close ends this end of the link.
func (l *Link[M]) Close() error {
	l.inbox.Close()
	return l.port.Close()
}

package dirnet

import (
	"sync"
	"time"

	"github.com/eftos-go/eftos/epx"
)

// The bounds of a backlog. Past them, the oldest messages are forgotten early.
const (
	maxBacklog      = 1 << 13
	maxBacklogBytes = 32 << 20
)

// backlog remembers what was lately sent, so that it can be sent again when a
// link has been down or its receiver has been replaced. It is safe for
// concurrent use.
type backlog[M any] struct {
	keep time.Duration
	now  func() time.Time

	mu    sync.Mutex
	sent  []sent[M]
	bytes int
}

type sent[M any] struct {
	at   time.Time
	to   epx.Set
	m    M
	size int
}

func (b *backlog[M]) add(to epx.Set, m M, size int) {
	now := b.now()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sent, b.bytes = append(b.sent, sent[M]{now, to, m, size}), b.bytes+size
	b.trim(now)
}

func (b *backlog[M]) trim(now time.Time) {
	for len(b.sent) > 0 && (len(b.sent) > maxBacklog || b.bytes > maxBacklogBytes || now.Sub(b.sent[0].at) > b.keep) {
		b.bytes -= b.sent[0].size
		b.sent[0] = sent[M]{}
		b.sent = b.sent[1:]
	}
}

// expire lets go of what is too old, for a sender that has been idle.
func (b *backlog[M]) expire() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.trim(b.now())
}

// repeat calls send, which must not block, with each message, oldest first.
func (b *backlog[M]) repeat(send func(to epx.Set, m M)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.trim(b.now())
	for _, s := range b.sent {
		send(s.to, s.m)
	}
}

// useful returns for how long a ballot or an opening is worth sending again.
func (s Settings) useful() time.Duration {
	const longest = 5 * time.Second
	return min(time.Duration(s.Timeout)+s.watchdog(), longest)
}

// size returns about how much memory the values in a message take.
func (m *Message) size() int {
	size := len(m.opening.Value.String())
	for _, input := range m.opening.Inputs {
		size += len(input.String())
	}
	if m.reply != nil {
		for _, b := range m.reply.Ballots {
			size += len(b.Value.String())
		}
		size += len(m.reply.Result.String())
	}
	return size
}

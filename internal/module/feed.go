package module

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/internal/config"
)

// CheckOpen refuses inputs from outside for a farm that another feeds, as they
// would take the numbers of sessions that are still to come.
func CheckOpen(def config.Farm) error {
	if def.Modules.Kind != config.KindFarm {
		return nil
	}
	return fmt.Errorf("%w: farm %s takes its inputs from farm %s only", farm.ErrRefused, def.Name, def.Modules.Farm)
}

// Push gives one voter of the next stage its input; see [dirnet.Manager.Push].
type Push func(ctx context.Context, voter int, session uint64, value vote.Value) (dirnet.Answer, error)

// Feed is the output link from the voters of one farm to those of the next. A
// machine that hosts one voter has a Feed of its own, which sees only that
// voter's answers.
type Feed struct {
	push   Push
	offset uint64
	log    *slog.Logger
	stop   context.CancelFunc
	crew   crew
	lost   atomic.Uint64
}

// NewFeed returns a link on which the answer in session n becomes the input for
// session n+offset. All links into a farm must have the same offset, large
// enough to pass the sessions that it has had. The log may be nil.
func NewFeed(push Push, offset uint64, log *slog.Logger) *Feed {
	life, stop := context.WithCancel(context.Background())
	return &Feed{push: push, offset: offset, log: orSilent(log), stop: stop, crew: crew{life: life}}
}

// Output serves as [dirnet.Config.Output]. It does not block.
func (f *Feed) Output(voter int, session uint64, result vote.Value) {
	err := f.crew.run(func() { f.note(f.deliver(voter, session+f.offset, result)) })
	f.note(err)
}

// deliver tries again for a while as long as the next stage's window is full.
func (f *Feed) deliver(voter int, session uint64, value vote.Value) error {
	const longestPause = time.Second
	for pause := time.Millisecond; ; pause *= 2 {
		_, err := f.push(f.crew.life, voter, session, value)
		if !errors.Is(err, dirnet.ErrBusy) {
			return nil // a voter that is dead, idle or late is on the next stage's own record
		}
		if pause > longestPause {
			return err
		}
		select {
		case <-time.After(pause):
		case <-f.crew.life.Done():
			return nil
		}
	}
}

// note counts an answer that was lost, and logs ever more seldom.
func (f *Feed) note(err error) {
	if err == nil || f.crew.life.Err() != nil {
		return
	}
	if lost := f.lost.Add(1); bits.OnesCount64(lost) == 1 {
		f.log.Warn("a stage of a pipeline cannot keep up", "lost", lost, "error", err)
	}
}

// Close drops what is on its way, and waits for the feed's goroutines.
func (f *Feed) Close() {
	f.stop()
	f.crew.wait()
}

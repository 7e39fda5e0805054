package dirnet

import (
	"slices"
	"testing"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
)

// askedHost is a node that only notes the sessions its module is asked for.
type askedHost struct{ sessions []uint64 }

func (h *askedHost) ask(q Question)                        { h.sessions = append(h.sessions, q.Session) }
func (*askedHost) startVoter(*farm.Plan[vote.Value], bool) {}
func (*askedHost) stopVoter()                              {}
func (*askedHost) toVoter(farm.Message[vote.Value])        {}
func (*askedHost) warn(Warning)                            {}
func (*askedHost) powerOff(bool)                           {}
func (*askedHost) Post(int, Message)                       {}
func (*askedHost) Broadcast(epx.Set, Message)              {}

func TestASessionThatAFellowOpenedJustBeforeAChangeIsLetThroughOnce(t *testing.T) {
	c, err := Config{Settings: Defaults("test"), Interval: time.Second}.complete()
	if err != nil {
		t.Fatal(err)
	}
	first, h := firstPlan(c), new(askedHost)
	next := first.clone()
	next.Revision, next.From = 2, 2
	paced := Message{from: 1, opening: opening{Session: 1, Revision: 1, Mode: modePace}}
	a := newAgent(3, c, h, h)
	if a.Step(0, []Message{{orders: &orders{Serial: 1, Plan: first, Hold: true}}, paced}); h.sessions != nil {
		t.Fatalf("asked for %v while held", h.sessions)
	}
	if a.Step(0, []Message{{orders: &orders{Serial: 2, Plan: next, Highest: 1, Hold: true}}, paced}); !slices.Equal(h.sessions, []uint64{1}) {
		t.Errorf("asked for %v", h.sessions)
	}
}

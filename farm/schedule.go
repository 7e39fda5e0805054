package farm

import (
	"fmt"

	"github.com/eftos-go/eftos/epx"
)

// Schedule is a way to broadcast ballots. All voters of a farm must use the
// same one. Implement it to substitute a broadcast of your own.
type Schedule interface {
	// Before returns the members that broadcast ahead of the voter. It takes
	// its turn when each of their ballots has come or been given up.
	Before(voter int, members epx.Set) epx.Set
	// Broadcast calls send, which delivers the voter's ballot to a set of its
	// fellows, until all of them have it.
	Broadcast(voter int, fellows epx.Set, send func(to epx.Set))
}

// Concurrent has every voter broadcast at once. Any number of silent voters
// cost one timeout. It is the default.
func Concurrent() Schedule { return concurrent{} }

// Identity has voters take turns, each sending to its fellows in ascending
// order. Each silent voter costs a timeout. On links that block, a session
// takes a time that grows with the square of the number of voters.
func Identity() Schedule { return turns{} }

// OneCycled is [Identity] with each voter starting at the fellow whose turn is
// next. On links that block, the time grows only with the number of voters.
func OneCycled() Schedule { return turns{cycled: true} }

// NamedSchedule returns the schedule called concurrent, identity or one_cycled.
func NamedSchedule(name string) (Schedule, error) {
	switch name {
	case "concurrent":
		return Concurrent(), nil
	case "identity":
		return Identity(), nil
	case "one_cycled":
		return OneCycled(), nil
	}
	return nil, fmt.Errorf("unknown broadcast %q; the choices are concurrent, identity and one_cycled", name)
}

type concurrent struct{}

func (concurrent) Before(int, epx.Set) epx.Set { return 0 }

func (concurrent) Broadcast(_ int, fellows epx.Set, send func(epx.Set)) { send(fellows) }

type turns struct{ cycled bool }

func (turns) Before(voter int, members epx.Set) epx.Set { return members & epx.UpTo(voter-1) }

func (t turns) Broadcast(voter int, fellows epx.Set, send func(epx.Set)) {
	var last epx.Set
	if t.cycled {
		last = fellows & epx.UpTo(voter)
	}
	for _, part := range [...]epx.Set{fellows &^ last, last} {
		for k := range part.All() {
			send(epx.SetOf(k))
		}
	}
}

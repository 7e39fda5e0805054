package farm

import (
	"time"

	"github.com/eftos-go/eftos/farm/vote"
)

// Hooks lets a fault injector into a voter; package inject has one. All voters
// of a farm may call the same Hooks at once.
type Hooks[T any] interface {
	// Opened tells that a session opens, even if the voter is dead or idle.
	Opened(voter int, session uint64)
	// Fate is asked before each step of the voter. It may panic.
	Fate(voter int) Fate
	// Input may change the module's input and hold it back for a time.
	Input(at Site[T], value T) (T, time.Duration)
	// Outgoing returns what happens to a ballot on each link, or nil for
	// nothing: the value that arrives, and how many times.
	Outgoing(at Site[T], value T) func(to int) (T, int)
	// Output may change the result that the voter delivers.
	Output(at Site[T], result T) T
}

// Site is where a hook is called.
type Site[T any] struct {
	Voter   int
	Session uint64
	// Rule is the one that the session is decided by.
	Rule *vote.Rule[T]
}

// Fate is what [Hooks] has in store for a voter.
type Fate uint8

// The fates.
const (
	Untouched Fate = iota // runs without calling Input, Outgoing or Output
	Touched               // runs and calls them; inputs held back are let go
	Slowed                // runs and calls them; inputs held back stay so
	Hung                  // ignores everything
	Killed                // ends
)

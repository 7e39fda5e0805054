package inject

import "github.com/eftos-go/eftos/farm"

// trap makes a voter panic, for real, in its own goroutine.
func trap(Spec) (effect, error) {
	return effect{text: "makes the voter panic", fate: farm.Killed, panics: true}, nil
}

//go:build race

package scale

// Racing says that the race detector is on.
const Racing = true

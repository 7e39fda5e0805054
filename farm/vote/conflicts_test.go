package vote

import (
	"math/rand/v2"
	"testing"
)

// listSets visits every agreeing set that extends s by inputs of rest.
func listSets(c *conflicts, s, rest set, found *largest) {
	if s.len() > found.size {
		*found = largest{size: s.len(), inAny: s, inAll: s}
	} else if s.len() == found.size {
		found.inAny, found.inAll = found.inAny|s, found.inAll&s
	}
	for i := range rest.all {
		rest &^= only(i)
		listSets(c, s|only(i), rest&^c[i], found)
	}
}

// Small polls are solved by reduction alone. These are large enough to branch
// and to fall into knots.
func TestLargestSetsMatchListingThemAll(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 300 {
		n, knots, percent := 14+random.IntN(9), 1+random.IntN(3), 15+random.IntN(45)
		if round%20 == 0 {
			n, knots, percent = 64, 1, 50
		}
		var c conflicts
		for j := range n {
			for i := range j {
				if i%knots == j%knots && random.IntN(100) < percent {
					c[i], c[j] = c[i]|only(j), c[j]|only(i)
				}
			}
		}
		var want largest
		listSets(&c, 0, firstN(n), &want)
		if got := c.largest(firstN(n)); got != want {
			t.Fatalf("conflicts %x: got %+v, want %+v", c[:n], got, want)
		}
	}
}

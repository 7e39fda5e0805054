// Command library masks a bug in one of three square-root routines, with the Go
// library alone: no server, no DIR net and no third-party code.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
)

func newton(x float64) float64 {
	root := x
	for range 60 {
		root = (root + x/root) / 2
	}
	return root
}

// bisect has a bug: the root of a number below 1 is larger than the number.
func bisect(x float64) float64 {
	low, high := 0.0, x
	for range 60 {
		if middle := (low + high) / 2; middle*middle < x {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func main() {
	f, err := farm.New(3, vote.Rule[float64]{Metric: vote.Number(), Epsilon: 1e-9}, farm.WithTimeout(5*time.Second))
	if err != nil {
		log.Fatal(err)
	}
	defer f.Close()

	for _, x := range []float64{2, 0.25} {
		s, err := f.Session(context.Background(), []*float64{new(math.Sqrt(x)), new(newton(x)), new(bisect(x))})
		if err != nil {
			log.Print(err)
			return
		}
		fmt.Printf("the root of %v is %.6f (%v)\n", x, s.Result, s.Outcome)
		for _, b := range s.Ballots {
			if b.Status != vote.Agreed {
				fmt.Printf("  voter %d %v with %.6f\n", b.Voter, b.Status, b.Value)
			}
		}
	}
}

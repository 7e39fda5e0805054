package stable

import (
	"math"

	"github.com/eftos-go/eftos/farm/vote"
)

// wary is the user's metric, for which a value that makes it panic is invalid. A
// bad bank may give back anything, such as a nil pointer.
type wary[T any] struct{ own vote.Metric[T] }

func (w wary[T]) Valid(v T) bool { return w.Within(v, v, 0) }

func (w wary[T]) Within(a, b T, epsilon float64) (within bool) {
	defer func() { _ = recover() }()
	rule := vote.Rule[T]{Metric: w.own, Epsilon: epsilon}
	return rule.Agree(a, b)
}

func (w wary[T]) Distance(a, b T) (d float64) {
	defer func() {
		if recover() != nil {
			d = math.Inf(1)
		}
	}()
	return w.own.Distance(a, b)
}

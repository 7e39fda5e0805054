package vote

import (
	"errors"
	"fmt"
	"math"
)

// A Rule says how to vote. It is safe for concurrent use if its algorithm and
// metric are, as the built-in ones are.
type Rule[T any] struct {
	// Algorithm picks the result. Nil means [Majority].
	Algorithm Algorithm[T]
	// Metric measures between values. It is required.
	Metric Metric[T]
	// Epsilon is the greatest distance at which two values agree. Too small a
	// value makes noise fail sessions; too large a one hides faults.
	Epsilon float64
	// EpsilonSet says that an Epsilon of 0 is meant. Without it, and with
	// Epsilon at 0, nobody dissents under [Median] and [WeightedAverage].
	EpsilonSet bool
	// ScalingFactor is the a of [WeightedAverage]: the larger it is, the more an
	// outlier counts. Zero means 1.
	ScalingFactor float64
	// MinInputs is the number of valid ballots below which every algorithm
	// fails. Zero means 1.
	MinInputs int
}

// Check returns an error that names the first setting that cannot work. The
// other methods, and [Poll], need a rule that has passed it.
func (r *Rule[T]) Check() error {
	switch {
	case r.Metric == nil:
		return errors.New("metric is not set")
	case r.Epsilon < 0 || !finite(r.Epsilon):
		return fmt.Errorf("epsilon must be a finite number, 0 or more, not %v", r.Epsilon)
	case r.ScalingFactor < 0 || !finite(r.ScalingFactor):
		return fmt.Errorf("scaling_factor must be a finite number above 0, not %v", r.ScalingFactor)
	case r.MinInputs < 0 || r.MinInputs > maxInputs:
		return fmt.Errorf("min_inputs must be from 1 to %d, not %d", maxInputs, r.MinInputs)
	}
	if f, ok := r.Metric.(MetricFunc[T]); ok && f == nil {
		return errors.New("metric is a nil function")
	}
	if f, ok := r.Algorithm.(AlgorithmFunc[T]); ok && f == nil {
		return errors.New("algorithm is a nil function")
	}
	if _, ok := r.Algorithm.(weightedAverage[T]); ok {
		if _, ok := r.Metric.(Averager[T]); !ok {
			return errCannotAverage
		}
	}
	return nil
}

// Valid reports whether the metric can measure v.
func (r *Rule[T]) Valid(v T) bool {
	if s, ok := r.Metric.(*space[T]); ok {
		return s.valid(v)
	}
	m, ok := r.Metric.(Validator[T])
	return !ok || m.Valid(v)
}

// Agree reports whether a and b are valid and at most Epsilon apart.
func (r *Rule[T]) Agree(a, b T) bool { return r.within(a, b, r.Epsilon) }

// Same reports whether a and b are valid and at a distance of exactly zero.
func (r *Rule[T]) Same(a, b T) bool { return r.within(a, b, 0) }

// Judge returns [Agreed] or [Dissented] for the valid ballot v of a session that
// has a result.
func (r *Rule[T]) Judge(v, result T) Status {
	if r.Epsilon == 0 && !r.EpsilonSet {
		switch r.Algorithm.(type) {
		case median[T], weightedAverage[T]:
			return Agreed
		}
	}
	if r.Agree(v, result) {
		return Agreed
	}
	return Dissented
}

func (r *Rule[T]) within(a, b T, epsilon float64) bool {
	if s, ok := r.Metric.(*space[T]); ok {
		return s.Within(a, b, epsilon)
	}
	return r.Valid(a) && r.Valid(b) && r.validWithin(a, b, epsilon)
}

func (r *Rule[T]) validWithin(a, b T, epsilon float64) bool {
	if m, ok := r.Metric.(Comparer[T]); ok {
		return m.Within(a, b, epsilon)
	}
	return r.distance(a, b) <= epsilon
}

func (r *Rule[T]) distance(a, b T) float64 {
	if d := r.Metric.Distance(a, b); !math.IsNaN(d) {
		return math.Abs(d)
	}
	return math.Inf(1)
}

// centred reports whether a value that more than half of an agreeing set hold
// is sure to be the result, whatever the others are.
func (r *Rule[T]) centred() bool {
	if r.Epsilon == 0 {
		return true
	}
	m, ok := r.Metric.(Triangular)
	return ok && m.Triangular()
}

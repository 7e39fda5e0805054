package main

import (
	"fmt"
	"slices"
	"time"
)

// contender does one unit of work on the value it is given, and checks the result.
type contender func(x float64) error

// race times two contenders in short alternating turns, so that whatever else the
// machine does falls on both. The figure is the median of the turns' ratios.
func race(label string, atMost float64, spend time.Duration, ours, theirs contender) (figure, error) {
	const turns = 101
	var times [2][]time.Duration
	var ratios []float64
	for turn := range turns {
		for i := range 2 {
			side := (i + turn) % 2
			each, err := timed([]contender{ours, theirs}[side], spend/turns)
			if err != nil {
				return figure{}, err
			}
			times[side] = append(times[side], each)
		}
		ratios = append(ratios, float64(times[0][turn])/float64(times[1][turn]))
	}
	return figure{label: label, value: median(ratios), atMost: atMost, detail: fmt.Sprintf("%v / %v", median(times[0]), median(times[1]))}, nil
}

// timed returns the mean time of one unit of work.
func timed(work contender, spend time.Duration) (time.Duration, error) {
	const batch = 16 // between looks at the clock
	for n, start := 1, time.Now(); ; n++ {
		if err := work(float64(n)); err != nil {
			return 0, err
		}
		if n%batch == 0 && time.Since(start) >= spend {
			return time.Since(start) / time.Duration(n), nil
		}
	}
}

func median[N float64 | time.Duration](samples []N) N {
	return slices.Sorted(slices.Values(samples))[len(samples)/2]
}

func check(got, want float64, err error) error {
	if err == nil && got != want {
		return fmt.Errorf("the result is %v, not %v", got, want)
	}
	return err
}

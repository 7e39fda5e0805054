// Bisect prints the integer square root of each line, by halving an interval.
package main

import "fmt"

func root(n uint64) uint64 {
	low, high := uint64(0), uint64(1)<<32
	for high-low > 1 {
		if middle := (low + high) / 2; middle*middle <= n {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func main() {
	for {
		var n uint64
		if _, err := fmt.Scanln(&n); err != nil {
			return
		}
		fmt.Println(root(n))
	}
}

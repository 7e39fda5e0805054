// Float prints the integer square root of each line, by floating point. It is
// wrong just below large squares, where the root is rounded up.
package main

import (
	"fmt"
	"math"
)

func root(n uint64) uint64 {
	return uint64(math.Sqrt(float64(n)))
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

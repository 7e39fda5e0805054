// Newton prints the integer square root of each line, by Newton's method.
package main

import "fmt"

func root(n uint64) uint64 {
	x := n
	for next := n/2 + n%2; next < x; next = (x + n/x) / 2 {
		x = next
	}
	return x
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

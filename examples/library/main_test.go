package main

func Example() {
	main()
	// Output:
	// the root of 2 is 1.414214 (unanimous)
	// the root of 0.25 is 0.500000 (masked)
	//   voter 3 dissented with 0.250000
}

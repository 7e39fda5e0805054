//go:build !race

package scale

const racing = false

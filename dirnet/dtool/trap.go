package dtool

import "fmt"

// Trap calls f, and returns an error that describes its panic if it has one.
func Trap(f func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	f()
	return nil
}

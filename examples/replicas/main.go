// Replicas serves four versions of one service, which says whether a year is a
// leap year. The second has the classic bug.
package main

import (
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"strconv"
	"time"
)

func byRule(year int) bool  { return year%4 == 0 && (year%100 != 0 || year%400 == 0) }
func byFours(year int) bool { return year%4 == 0 }
func byDate(year int) bool {
	return time.Date(year, time.February, 29, 0, 0, 0, 0, time.UTC).Day() == 29
}
func byLength(year int) bool {
	return time.Date(year, time.December, 31, 0, 0, 0, 0, time.UTC).YearDay() == 366
}

func service(isLeap func(year int) bool) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /leap/{year}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		year, err := strconv.Atoi(r.PathValue("year"))
		if err != nil || year < 1 || year > 9999 {
			w.WriteHeader(http.StatusBadRequest)
			fmt.Fprintln(w, `{"error":"a year is a number from 1 to 9999"}`)
			return
		}
		fmt.Fprintf(w, "{\"year\":%d,\"leap\":%t}\n", year, isLeap(year))
	})
	return mux
}

func main() {
	first := flag.Int("port", 9001, "the first of four ports in a row, or 0 for any that are free")
	flag.Parse()
	failed := make(chan error)
	for i, version := range []func(int) bool{byRule, byFours, byDate, byLength} {
		port := *first
		if port != 0 {
			port += i
		}
		listener, err := net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(port))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("http://%s\n", listener.Addr())
		go func() { failed <- http.Serve(listener, service(version)) }()
	}
	log.Fatal(<-failed)
}

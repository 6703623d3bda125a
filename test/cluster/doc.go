// Package cluster tests several processes of the built binary with real radios,
// while nodes join, drain, die, freeze, fill their disks and lose their links.
//
// The tests are short by default, and flags give them their full size:
//
//	-freeze 30s     how long a node stays frozen
//	-chaos 30m      how long random faults go on
//	-seed N         which faults those are
//	-cut 60s        how long two sites stay apart; that test runs only if this is given
//	-busy 10m       how long two sites bear busy cores and a poor link; likewise
//	-calls 500      how many calls the benchmarks carry
//
// A test that fails shows both ends of each node's log. KEYUP_TEST_LOGS=1 shows all of it, always.
package cluster

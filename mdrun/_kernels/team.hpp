// A pool of threads that share out numbered tasks.
//
// Each thread starts on the same stretch of tasks every time, so its data stay in its cache, and then
// takes from the far end of the others'. The caller waits for tasks, never for threads: a worker that
// the system has put aside for another job holds nobody up unless it is in the middle of a task.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <new>
#include <system_error>
#include <thread>
#include <vector>

typedef void (*Task)(void* owner, int index, int thread);
typedef void (*Call)(void* owner);

inline double clock_seconds() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Gives Cython one call at which to turn a C++ exception into a Python one.
inline void call_guarded(Call method, void* owner) { method(owner); }

class Team {
public:
    explicit Team(int threads) : shares(threads) {
        workers.reserve(threads);
        try {
            for (int thread = 1; thread < threads; thread++) workers.emplace_back(&Team::serve, this, thread);
        } catch (const std::system_error&) {
            // The system grants no more threads. Those that started take over the others' shares.
        }
    }
    ~Team() {
        closing = true;
        announce();
        for (auto& worker : workers) worker.join();
    }
    int size() const { return int(shares.size()); }

    // Calls task(owner, index, thread) for each index below count, and returns when all are done.
    void run(Task new_task, void* new_owner, int count) {
        if (workers.empty() || count < 2) {
            for (int index = 0; index < count; index++) new_task(new_owner, index, 0);
            return;
        }
        task = new_task;
        owner = new_owner;
        unfinished = count;
        for (uint64_t t = 0, n = size(); t < n; t++) shares[t].range = count * t / n << 32 | count * (t + 1) / n;
        announce();
        work(0);
        for (int turn = 0; unfinished; turn++) relax(turn);
        if (out_of_memory.exchange(false)) throw std::bad_alloc();
    }

private:
    static constexpr int SPINS = 200;
    static constexpr double SECONDS_BEFORE_SLEEP = 2e-3;

    struct alignas(64) Share { std::atomic<uint64_t> range{0}; };  // first << 32 | end
    std::vector<Share> shares;
    std::vector<std::thread> workers;
    Task task = nullptr;
    void* owner = nullptr;
    alignas(64) std::atomic<int> unfinished{0};
    alignas(64) std::atomic<unsigned> job{0};
    std::atomic<int> sleepers{0};
    std::atomic<bool> closing{false}, out_of_memory{false};
    std::mutex mutex;
    std::condition_variable wake;

    static void relax(int turn) {
        if (turn >= SPINS) return std::this_thread::yield();
#ifdef __x86_64__
        __builtin_ia32_pause();
#endif
    }

    void announce() {
        job++;
        if (!sleepers) return;
        std::lock_guard<std::mutex> lock(mutex);
        wake.notify_all();
    }

    static int claim(Share& share, bool from_front) {
        for (uint64_t range = share.range;;) {
            uint32_t first = range >> 32, end = uint32_t(range);
            if (first >= end) return -1;
            if (share.range.compare_exchange_weak(range, from_front ? range + (uint64_t(1) << 32) : range - 1))
                return from_front ? first : end - 1;
        }
    }

    void work(int thread) {
        int done = 0;
        for (int offset = 0; offset < size(); offset++) {
            Share& share = shares[(thread + offset) % size()];
            for (int index; (index = claim(share, offset == 0)) >= 0; done++) {
                try {
                    task(owner, index, thread);
                } catch (const std::bad_alloc&) {
                    out_of_memory = true;
                }
            }
        }
        if (done) unfinished -= done;
    }

    void serve(int thread) {
        for (unsigned seen = 0; !closing; work(thread)) {
            double bedtime = clock_seconds() + SECONDS_BEFORE_SLEEP;
            for (int turn = 0; job == seen && (turn < SPINS || clock_seconds() < bedtime); turn++) relax(turn);
            if (job == seen) {
                std::unique_lock<std::mutex> lock(mutex);
                sleepers++;
                wake.wait(lock, [&] { return job != seen; });
                sleepers--;
            }
            seen = job;
        }
    }
};

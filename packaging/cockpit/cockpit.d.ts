// The part of Cockpit's API that the page uses.

interface SpawnFailure {
    problem: string | null;
    exit_status: number | null;
    message: string;
}

interface Spawned {
    done(callback: (output: string) => void): Spawned;
    fail(callback: (failure: SpawnFailure, output: string) => void): Spawned;
}

declare const cockpit: {
    spawn(words: string[], options: { err: "message" }): Spawned;
};

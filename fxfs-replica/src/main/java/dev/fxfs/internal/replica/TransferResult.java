package dev.fxfs.internal.replica;

/**
 * What a sender did.
 *
 * @param generation how many states the replica has had
 * @param changed false if the replica was up to date
 * @param full whether everything had to be sent
 * @param resumed whether it resumed from what an earlier transfer had sent
 * @param repairedPages how many damaged or missing pages were replaced
 * @param sentBytes the size of all requests
 */
public record TransferResult(
    long generation,
    boolean changed,
    boolean full,
    boolean resumed,
    long repairedPages,
    long sentBytes) {}

package dev.fxfs.internal.cluster.kv;

/**
 * What a store has done since it was opened.
 *
 * @param commits transactions that changed something
 * @param conflicts transactions that had to be given up or run again
 * @param requests round trips to any server, repeated ones included
 * @param sentBytes the size of those requests, without the transport's framing
 * @param receivedBytes the size of their replies
 */
public record KvStats(
    long commits, long conflicts, long requests, long sentBytes, long receivedBytes) {}

package dev.fxfs.internal.cluster.kv;

/** A key and its value. The value is empty only in a scan for keys alone. */
public record KvEntry(byte[] key, byte[] value) {}

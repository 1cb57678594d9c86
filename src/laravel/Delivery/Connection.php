<?php

declare(strict_types=1);

namespace Logsluice\Laravel\Delivery;

use function strlen;

/**
 * The process's persistent connection to logsluice, and the time that may still be spent waiting on it.
 *
 * Between calls the connection is always at the start of a line: one left in the middle of a line is closed.
 */
final class Connection
{
    /** Linux takes a write of this size whole or not at all, so only a longer line can be torn. */
    public const ATOMIC_WRITE_BYTES = 32 * 1024;

    /**
     * Opens each connection. To JSON it is white space. To logsluice it says that a line left unfinished has been kept
     * elsewhere, and is no dead letter.
     */
    private const GREETING = "\t \t ";

    /** Each attempt over TCP may cost a look-up of the name. */
    private const TCP_RETRY_NS = 1_000_000_000;

    /** ETIMEDOUT on Linux and on macOS. */
    private const TIMED_OUT = [110, 60];

    public bool $isTcp;

    private string $address;

    private int $connectAgainAtNs = 0;

    private int $maxWaitNs;

    private int $waitLeftNs;

    private bool $renewsOnProgress;

    /** @var resource|false Set not to wait. */
    private $stream = false;

    /** The process that the stream belongs to. A forked child opens its own. */
    private int $processId = 0;

    private bool $isWriting = false;

    private bool $hasSentSinceWaking = false;

    /** @param  bool  $renewsOnProgress  For a process with no requests: the limit then holds for each stall. */
    public function __construct(string $socket, float $maxWaitMs, bool $renewsOnProgress)
    {
        $this->isTcp = strpos($socket, 'tcp://') === 0;
        $this->address = $this->isTcp ? $socket : "unix://{$socket}";
        $this->maxWaitNs = $this->waitLeftNs = (int) ($maxWaitMs * 1e6);
        $this->renewsOnProgress = $renewsOnProgress;
    }

    public function renewWait(int $atLeastMs = 0): void
    {
        $this->waitLeftNs = max($this->maxWaitNs, $atLeastMs * 1_000_000);
    }

    public function isReachable(): bool
    {
        return $this->open() !== false;
    }

    /** Returns whether logsluice has the line. */
    public function send(string $line): bool
    {
        // A destructor that logs may have interrupted a write.
        if ($this->isWriting) {
            return false;
        }

        $this->isWriting = true;
        try {
            // The usual case is this one write. If it fails, the socket is either full or closed.
            $stream = $this->streamIfOpen();
            $sentBytes = $stream === false ? 0 : (int) fwrite($stream, $line, self::ATOMIC_WRITE_BYTES);
            $this->hasSentSinceWaking = $this->hasSentSinceWaking || $sentBytes > 0;
            $isSent = $sentBytes === strlen($line) || $this->sendRest($line, $sentBytes);
        } finally {
            $this->isWriting = false;
        }
        if ($isSent && $this->renewsOnProgress) {
            $this->renewWait();
        }

        return $isSent;
    }

    /** @return resource|false */
    private function streamIfOpen()
    {
        if (! is_resource($this->stream) || $this->processId !== getmypid()) {
            return false;
        }

        // TCP takes one more write after the peer has closed, and loses it.
        return $this->isTcp && feof($this->stream) ? false : $this->stream;
    }

    private function sendRest(string $line, int $sentBytes): bool
    {
        $stream = $sentBytes === 0 ? $this->open() : $this->stream;
        if ($stream === false) {
            return false;
        }
        stream_set_timeout($stream, 0);
        if ($sentBytes === 0 && ! ftell($stream)) {
            $line = self::GREETING.$line;
        }

        // In pieces, because PHP's timeout starts again whenever a part of a write gets through.
        do {
            $piece = substr($line, $sentBytes, self::ATOMIC_WRITE_BYTES);
            $writtenBytes = (int) fwrite($stream, $piece);
            if ($writtenBytes < strlen($piece) && $this->waitLeftNs > 0) {
                $writtenBytes += $this->writeWaiting($stream, substr($piece, $writtenBytes));
            }
            $sentBytes += $writtenBytes;
            $this->hasSentSinceWaking = $this->hasSentSinceWaking || $writtenBytes > 0;
        } while ($writtenBytes === strlen($piece) && $sentBytes < strlen($line));

        if ($sentBytes > 0 && $sentBytes < strlen($line)) {
            fclose($stream);
        }

        // A line that lacks only its newline has been sent: logsluice takes it when the connection closes.
        return $sentBytes >= strlen($line) - 1;
    }

    /** @param  resource  $stream  It is full. */
    private function writeWaiting($stream, string $bytes): int
    {
        $startNs = hrtime(true);
        $this->wakeService();
        stream_set_timeout($stream, 0, intdiv($this->waitLeftNs, 1000));
        $writtenBytes = (int) fwrite($stream, $bytes);
        stream_set_timeout($stream, 0);
        $this->waitLeftNs -= (int) (hrtime(true) - $startNs);

        return $writtenBytes;
    }

    /**
     * A busy logsluice reads its Unix socket on a tick, but at once when a client connects. One that has read nothing
     * since the last time is not waiting for its tick, and is left alone.
     */
    private function wakeService(): void
    {
        if ($this->hasSentSinceWaking && ! $this->isTcp && function_exists('fsockopen')) {
            // The connection closes as it is dropped.
            fsockopen($this->address, -1, $errorCode, $errorText, 0);
        }
        $this->hasSentSinceWaking = false;
    }

    /**
     * PHP keeps the connection across requests, and replaces it here if logsluice has closed it.
     *
     * @return resource|false
     */
    private function open()
    {
        // Shared hosts disable these.
        if (! function_exists($this->isTcp ? 'stream_socket_client' : 'pfsockopen') || ! function_exists('getmypid')) {
            return false;
        }
        $this->processId = (int) getmypid();

        return $this->stream = $this->isTcp ? $this->openTcp() : $this->openUnix();
    }

    /**
     * This never waits: with a full backlog it fails at once.
     *
     * @return resource|false
     */
    private function openUnix()
    {
        // PHP files a connection under address and port, and dials no negative port: each process gets its own.
        return pfsockopen($this->address, -1 - $this->processId, $errorCode, $errorText, 0);
    }

    /** @return resource|false */
    private function openTcp()
    {
        $startNs = (int) hrtime(true);
        if ($startNs < $this->connectAgainAtNs) {
            return false;
        }
        // PHP files a connection under its whole address, and ignores the path: each process gets its own.
        $address = "{$this->address}/{$this->processId}";
        $flags = STREAM_CLIENT_CONNECT | STREAM_CLIENT_PERSISTENT;
        $stream = stream_socket_client($address, $errorCode, $errorText, max(0, $this->waitLeftNs) / 1e9, $flags);
        // A distant peer answers later than a request may wait, so the kernel goes on connecting for a later write.
        // That is only the second choice, because it tries just one of a name's addresses.
        if ($stream === false && in_array($errorCode, self::TIMED_OUT, true)) {
            $stream = stream_socket_client($address, $errorCode, $errorText, 0, $flags | STREAM_CLIENT_ASYNC_CONNECT);
        }
        $this->waitLeftNs -= (int) hrtime(true) - $startNs;
        if ($stream === false) {
            $this->connectAgainAtNs = (int) hrtime(true) + self::TCP_RETRY_NS;
        } else {
            // The timeout of each write bounds its wait.
            stream_set_blocking($stream, true);
        }

        return $stream;
    }
}

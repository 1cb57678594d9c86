<?php

// One request of the benchmark. It prints the microseconds from before the channel is made until after its last write.

declare(strict_types=1);

use Illuminate\Support\Facades\Http;
use Illuminate\Support\Facades\Log;

$app = require __DIR__.'/../bootstrap/app.php';
$app->instance('request', Illuminate\Http\Request::capture());
$app->make(Illuminate\Contracts\Http\Kernel::class)->bootstrap();

$contexts = array_map(fn (int $number): array => [
    'order_id' => 1042 + $number,
    'total' => 30.5,
    'user' => ['id' => 7, 'email' => 'ada@example.com'],
    'url' => '/checkout/confirm',
    'tags' => ['web', 'eu'],
], range(1, (int) $_GET['events']));

$record = fn (array $context): array => [
    'message' => 'Order placed',
    'context' => $context,
    'level' => 200,
    'level_name' => 'INFO',
    'channel' => 'production',
    'datetime' => '2026-01-02T03:04:05.678901+00:00',
];

$log = [
    'channel' => fn (array $context) => Log::channel($_GET['target'])->log($_GET['level'], 'Order placed', $context),
    'http' => fn (array $context) => Http::post($_GET['target'], $record($context))->throw(),
    'encode' => fn (array $context) => $_GET['target']($record($context)),
][$_GET['way']];

$startNs = hrtime(true);
foreach ($contexts as $context) {
    $log($context);
}
// Registered after the handler's own shutdown function, so the time includes the flush.
register_shutdown_function(function () use ($startNs): void {
    echo (hrtime(true) - $startNs) / 1000;
});
